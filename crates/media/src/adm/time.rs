//! The ADM's times.

/// Reads `hh:mm:ss.fffff`, `hh:mm:ss.nnnnnSddddd` (seconds and a fraction), `nnnnnSddddd` (samples
/// and their rate) or plain seconds.
pub(super) fn seconds(text: &str) -> Option<f64> {
    let number = |text: &str| {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        text.parse::<f64>().ok().filter(|_| is_plain)
    };
    let text = text.trim();
    let (minutes, rest) = match text.as_bytes() {
        &[a, b, b':', c, d, b':', ..] if [a, b, c, d].iter().all(u8::is_ascii_digit) => {
            let pair = |tens: u8, ones: u8| f64::from((tens - b'0') * 10 + (ones - b'0'));
            (60.0 * pair(a, b) + pair(c, d), &text[6..])
        }
        _ => match text.split(':').collect::<Vec<_>>()[..] {
            [hours, minutes, rest] => (60.0 * number(hours)? + number(minutes)?, rest),
            _ => (0.0, text),
        },
    };
    let rest = match rest.split_once('S') {
        Some((count, rate)) => {
            let (whole, count) = count.split_once('.').unwrap_or(("0", count));
            number(whole)? + number(count)? / number(rate)?
        }
        // A short interpolationLength may come as 5e-3.
        None => rest.parse().ok()?,
    };
    Some(60.0 * minutes + rest).filter(|seconds| rest >= 0.0 && *seconds < 1e7)
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_spelling_of_a_time_is_read() {
        let cases = [
            ("01:02:03.50000", Some(3723.5)),
            ("0:00:01.25", Some(1.25)),
            ("00:00:02.12000S48000", Some(2.25)),
            ("24000S48000", Some(0.5)),
            ("0.005208", Some(0.005208)),
            ("5e-3", Some(0.005)),
            ("00:00:01,5", None),
            ("00:00:01:12", None),
            ("00:01:-1", None),
            ("1S0", None),
            ("nan", None),
            ("", None),
        ];
        for (text, seconds) in cases {
            assert_eq!(super::seconds(text), seconds, "{text}");
        }
    }
}
