//! Air absorption by ISO 9613-1, and the excess attenuation of fog and vegetation.

/// Attenuation in dB per 100 m, at the octaves from 63 Hz to 8 kHz (Lessing, 2004).
const FOG: [f64; 8] = [0.8, 1.0, 1.3, 1.6, 2.0, 2.5, 3.0, 4.0];
const GRASS: [f64; 8] = [0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0];
const FOREST: [f64; 8] = [5.0, 7.0, 10.0, 14.0, 20.0, 28.0, 40.0, 56.0];

/// The vegetation between the sources and the listener.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Cover {
    Grass,
    Forest,
}

/// The atmosphere, at sea level. The default is 20 °C and 50% humidity, with no fog or vegetation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Air {
    pub celsius: f64,
    pub humidity_percent: f64,
    pub fog: bool,
    pub cover: Option<Cover>,
}

impl Default for Air {
    fn default() -> Self {
        Self { celsius: 20.0, humidity_percent: 50.0, fog: false, cover: None }
    }
}

impl Air {
    /// The total attenuation. Temperature and humidity are clamped to the range of ISO 9613-1.
    pub(crate) fn loss_db_per_m(&self, frequency_hz: f64) -> f64 {
        let cover = self.cover.map(|cover| if cover == Cover::Grass { GRASS } else { FOREST });
        let tables = [self.fog.then_some(FOG), cover].into_iter().flatten();
        let excess: f64 = tables
            .map(|table| crate::material::interpolate_octaves(&table, frequency_hz / 62.5))
            .sum();
        let (celsius, humidity) =
            (self.celsius.clamp(-20.0, 50.0), self.humidity_percent.clamp(0.0, 100.0));
        loss_db_per_m(frequency_hz, celsius, humidity) + excess / 100.0
    }
}

/// The pure-tone atmospheric absorption of ISO 9613-1, at standard pressure.
fn loss_db_per_m(frequency_hz: f64, celsius: f64, humidity_percent: f64) -> f64 {
    let kelvin = celsius + 273.15;
    let t = kelvin / 293.15;
    let vapour = humidity_percent * 10f64.powf(4.6151 - 6.8346 * (273.16 / kelvin).powf(1.261));
    let oxygen_hz = 24.0 + 40_400.0 * vapour * (0.02 + vapour) / (0.391 + vapour);
    let nitrogen_hz =
        (9.0 + 280.0 * vapour * (-4.17 * (t.powf(-1.0 / 3.0) - 1.0)).exp()) / t.sqrt();
    let f2 = frequency_hz * frequency_hz;
    let oxygen = 0.01275 * (-2239.1 / kelvin).exp() / (oxygen_hz + f2 / oxygen_hz);
    let nitrogen = 0.1068 * (-3352.0 / kelvin).exp() / (nitrogen_hz + f2 / nitrogen_hz);
    8.686 * f2 * (1.84e-11 * t.sqrt() + t.powf(-2.5) * (oxygen + nitrogen))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn air_absorbs_what_iso_9613_2_tabulates() {
        // dB/km at 70% humidity, at the exact octaves from 1 to 8 kHz.
        for (celsius, table) in [(10.0, [3.7, 9.7, 32.8, 117.0]), (20.0, [5.0, 9.0, 22.9, 76.6])] {
            for (octave, expected) in (0..).zip(table) {
                let hz = 1000.0 * 10f64.powf(0.3 * f64::from(octave));
                let found = 1000.0 * loss_db_per_m(hz, celsius, 70.0);
                assert!((found / expected - 1.0).abs() < 0.015, "{hz} Hz: {found}");
            }
        }
    }
}
