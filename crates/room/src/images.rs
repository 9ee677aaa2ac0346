//! Image sources: each reflection is a straight path from a mirror image of the speaker.

use earfield_layout::Vec3;

use crate::{Room, Surface};

/// The most reflections that one path may have.
pub const MAX_ORDER: u32 = 4;

/// One mirror image of the room, and so one path from any source to any listener.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Image {
    mirror: Vec3,
    offset: Vec3,
    hits: [u8; 6],
}

impl Image {
    /// Where a source appears to be.
    pub fn position(&self, source: Vec3) -> Vec3 {
        source * self.mirror + self.offset
    }

    /// The cosine of the angle at which the path to a listener leaves a source that is aimed at the
    /// sweet spot.
    pub fn off_axis(&self, source: Vec3, listener: Vec3) -> f64 {
        let (axis, ray) = (-source * self.mirror, listener - self.position(source));
        let lengths = (axis.length_squared() * ray.length_squared()).sqrt();
        // It fades to 1 where either has no direction, so that nothing flips.
        1.0 - (lengths - axis.dot(ray)) / lengths.max(0.1)
    }

    /// How many surfaces the path meets.
    pub fn order(&self) -> u32 {
        self.hits.iter().copied().map(u32::from).sum()
    }
}

impl Room {
    /// The images up to `order`, lowest order first, without those that reflect nothing. The first
    /// is the direct path.
    pub fn images(&self, order: u32) -> Vec<Image> {
        let order = order.min(MAX_ORDER) as i32;
        let span = || -order..=order;
        let mut images: Vec<_> = span()
            .flat_map(|i| span().flat_map(move |j| span().map(move |k| [i, j, k])))
            .map(|index| self.image(index))
            .filter(|image| image.order() <= order as u32)
            .filter(|image| crate::BANDS_HZ.iter().any(|&hz| self.reflected(image, hz) > 0.0))
            .collect();
        images.sort_by_key(Image::order);
        images
    }

    /// The share of energy that is left after the surfaces on a path.
    pub fn reflected(&self, image: &Image, frequency_hz: f64) -> f64 {
        let left = |surface| 1.0 - self.material(surface).absorption_at(frequency_hz);
        let surfaces = Surface::ALL.into_iter().zip(image.hits);
        surfaces.map(|(surface, hits)| left(surface).powi(hits.into())).product()
    }

    /// Along a side of length L, image i of s is at s + i·L if i is even and at (i + 1)·L − s if
    /// it is odd, measured from the corner.
    fn image(&self, index: [i32; 3]) -> Image {
        let mut image = Image { mirror: Vec3::ONE, offset: Vec3::ZERO, hits: [0; 6] };
        for (axis, i) in index.into_iter().enumerate() {
            let odd = i.rem_euclid(2);
            image.mirror[axis] = f64::from(1 - 2 * odd);
            image.offset[axis] =
                f64::from(i + odd) * self.size()[axis] - f64::from(2 * odd) * self.origin()[axis];
            image.hits[2 * axis] = ((i - odd) / 2).unsigned_abs() as u8;
            image.hits[2 * axis + 1] = ((i + odd) / 2).unsigned_abs() as u8;
        }
        image
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_0_to_4_have_1_7_25_63_and_129_paths() {
        let room = Room::preset("studio").unwrap();
        assert_eq!([0, 1, 2, 3, 4].map(|n| room.images(n).len()), [1, 7, 25, 63, 129]);
        assert_eq!(Room::preset("anechoic").unwrap().images(4).len(), 1);
    }
}
