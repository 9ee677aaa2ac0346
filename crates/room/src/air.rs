//! Absorption by the air, after ISO 9613-1.

/// The air of every room: 20 °C and 50% relative humidity, at sea level.
pub(crate) fn indoor_loss_db_per_m(frequency_hz: f64) -> f64 {
    loss_db_per_m(frequency_hz, 20.0, 50.0)
}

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
