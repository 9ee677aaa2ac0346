//! The windowed-sinc kernel for fractional delay, resampling and oversampling.

/// A sinc under a Kaiser window that ends `half_width` samples either side of 0.
pub(crate) fn windowed_sinc(x: f64, half_width: f64, beta: f64) -> f64 {
    if x == x.round() || x.abs() >= half_width {
        return if x == 0.0 { 1.0 } else { 0.0 };
    }
    let window = bessel_i0(beta * (1.0 - (x / half_width).powi(2)).sqrt()) / bessel_i0(beta);
    let radians = std::f64::consts::PI * x;
    window * radians.sin() / radians
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..30).scan(1.0, |term, k| {
        *term *= (x / f64::from(2 * k)).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
