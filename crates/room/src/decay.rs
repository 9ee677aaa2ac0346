//! Statistical room acoustics: the reverberation time (RT60) and the energy of the late reverb.

use earfield_layout::{Directivity, SPEED_OF_SOUND, Vec3};
use std::f64::consts::{LN_10, PI};

use crate::{MAX_ORDER, Material, Plan, Room, Surface};

/// The upper limit of the RT60, since walls with no absorption would ring for ever.
pub const MAX_DECAY_SECONDS: f64 = 20.0;

/// The constant of Sabine's and Eyring's formulas, 0.161 s/m.
const SABINE: f64 = 24.0 * LN_10 / SPEED_OF_SOUND;

impl Room {
    /// The mean free path, 4V/S: the mean distance between two reflections.
    pub fn mean_free_path_m(&self) -> f64 {
        4.0 * self.volume() / self.area()
    }

    /// The RT60 by Eyring's formula, 0.161·V / (4mV − S·ln(1 − ᾱ)), where ᾱ is the mean absorption
    /// by area and m is the air's. Sabine's formula overestimates it in rooms as dead as a studio.
    pub fn decay_seconds(&self, frequency_hz: f64) -> f64 {
        let surfaces = -self.area() * (1.0 - self.mean_absorption(frequency_hz)).ln();
        SABINE * self.volume() / self.with_air(surfaces, frequency_hz)
    }

    /// The energy that the late reverb must supply after the image sources up to `order`, at the
    /// sweet spot and as a mean over `sources`. The direct sound at 1 m has energy 1.
    ///
    /// In a diffuse field, all reflections together have 16π·(1 − ᾱ)/(S·ᾱ), times the source's mean
    /// power over all directions. In a large room the reflection from a near floor can give that
    /// much alone, and the room must still reverberate. So the late reverb keeps at least what
    /// theory leaves for the higher orders, as far as that adds no more than about 1 dB to the
    /// total.
    pub fn late_energy(
        &self,
        frequency_hz: f64,
        order: u32,
        sources: &[Vec3],
        directivity: Directivity,
    ) -> f64 {
        let absorption = self.mean_absorption(frequency_hz);
        let all = 16.0 * PI * (1.0 - absorption) * directivity.mean_power(frequency_hz)
            / self.with_air(self.area() * absorption, frequency_hz);
        let air = self.air_nepers_per_m(frequency_hz);
        let per_order = (1.0 - absorption) * (-air * self.mean_free_path_m()).exp();
        let early = self.early_energy(frequency_hz, order, sources, directivity);
        (all - early).max(all * per_order.powi(order as i32).min(0.28))
    }

    /// The energy of the early reflections up to `order`, on the scale of [`Self::late_energy`].
    pub fn early_energy(
        &self,
        frequency_hz: f64,
        order: u32,
        sources: &[Vec3],
        directivity: Directivity,
    ) -> f64 {
        self.early_energies(frequency_hz, order, sources, directivity).iter().sum()
    }

    /// [`Self::early_energy`] for each reflection order, from the first.
    #[doc(hidden)]
    pub fn early_energies(
        &self,
        frequency_hz: f64,
        order: u32,
        sources: &[Vec3],
        directivity: Directivity,
    ) -> [f64; MAX_ORDER as usize] {
        let air = self.air_nepers_per_m(frequency_hz);
        let mut early = [0.0; _];
        for image in &self.images(order)[1..] {
            let arrives = |&source| {
                let distance_m = image.position(source).length();
                directivity.power(frequency_hz, image.off_axis(source, Vec3::ZERO))
                    * (-air * distance_m).exp()
                    / distance_m.powi(2).max(0.2)
            };
            let heard = sources.iter().filter(|source| self.is_heard(image, **source, Vec3::ZERO));
            let mean = heard.map(arrives).sum::<f64>() / sources.len().max(1) as f64;
            early[image.order() as usize - 1] += self.reflected(image, frequency_hz) * mean;
        }
        early
    }

    fn floor_area(&self) -> f64 {
        self.plan().map_or(self.size().x * self.size().y, Plan::area)
    }

    fn volume(&self) -> f64 {
        self.floor_area() * self.size().z
    }

    /// Each surface's area, material, and normal. The normals point all in or all out.
    fn surfaces(&self) -> Vec<(f64, Material, Vec3)> {
        let walls = self.walls();
        let upright = walls.iter().zip(walls.iter().cycle().skip(1)).map(|(wall, next)| {
            let side = Vec3::new(wall.0[1] - next.0[1], next.0[0] - wall.0[0], 0.0);
            (side.length() * self.size().z, wall.1, side.normalize())
        });
        let level = [(Surface::Floor, Vec3::Z), (Surface::Ceiling, -Vec3::Z)];
        upright.chain(level.map(|(s, up)| (self.floor_area(), self.material(s), up))).collect()
    }

    fn area(&self) -> f64 {
        self.surfaces().iter().map(|surface| surface.0).sum()
    }

    fn mean_absorption(&self, frequency_hz: f64) -> f64 {
        let surfaces = self.surfaces();
        // Reverb builds up only between reflecting surfaces that face each other. The ground and a
        // façade do not.
        let hard = || surfaces.iter().filter(|s| s.1.reflects());
        if !hard().any(|a| hard().any(|b| a.2.dot(b.2) < -0.01)) {
            return 1.0;
        }
        let absorbed: f64 = surfaces.iter().map(|s| s.0 * s.1.absorption_at(frequency_hz)).sum();
        (absorbed / surfaces.iter().map(|s| s.0).sum::<f64>()).min(1.0)
    }

    /// Energy falls by exp(−m·d) over a distance d.
    fn air_nepers_per_m(&self, frequency_hz: f64) -> f64 {
        self.air_loss_db_per_m(frequency_hz) * LN_10 / 10.0
    }

    /// Adds air absorption to an equivalent absorption area, and raises the sum as far as
    /// [`MAX_DECAY_SECONDS`] requires.
    fn with_air(&self, area: f64, frequency_hz: f64) -> f64 {
        let air = 4.0 * self.air_nepers_per_m(frequency_hz) * self.volume();
        (area + air).max(SABINE * self.volume() / MAX_DECAY_SECONDS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room(absorption: f64) -> Room {
        let material = Material::new([absorption; 6]).unwrap();
        let mut room = Room::new(Vec3::new(10.0, 10.0, 3.0), Vec3::ONE, material).unwrap();
        room.set_air(None);
        room
    }

    #[test]
    fn decay_is_eyrings_between_none_and_the_limit() {
        // 0.161·300 / (−320·ln 0.8)
        assert!((room(0.2).decay_seconds(500.0) - 0.677).abs() < 0.001);
        assert_eq!(room(1.0).decay_seconds(500.0), 0.0);
        assert!((room(0.0).decay_seconds(500.0) - MAX_DECAY_SECONDS).abs() < 1e-9);
    }

    #[test]
    fn a_room_with_an_open_ceiling_still_rings() {
        let mut yard = room(0.0);
        yard.set_material(Surface::Ceiling, Material::named("anechoic").unwrap());
        // ᾱ = 100/320
        assert!((yard.decay_seconds(500.0) - 0.403).abs() < 0.001);
    }
}
