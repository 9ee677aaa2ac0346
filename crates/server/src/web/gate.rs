//! Who may come in. Any site that the user visits can make the browser call this port, and can
//! point a name of its own at this machine. So `Origin` must be the page's, and `Host` no such
//! name.

use std::net::IpAddr;

use super::http::{Request, Response};

pub struct Gate {
    token: Option<String>,
    /// Cookies do not keep to a port, so the name does.
    cookie: String,
}

/// The token that was given, or beyond loopback a random one.
pub fn token(ip: IpAddr, given: Option<String>) -> Result<Option<String>, getrandom::Error> {
    if given.is_some() || ip.is_loopback() {
        return Ok(given);
    }
    Ok(Some(format!("{:016x}{:016x}", getrandom::u64()?, getrandom::u64()?)))
}

impl Gate {
    pub fn new(token: Option<String>, port: u16) -> Self {
        Self { token, cookie: format!("earfield-{port}=") }
    }

    /// `own` is the address that the request came in at.
    pub fn admit(&self, request: &Request, own: IpAddr) -> Result<(), Response> {
        let host = request.header("Host").unwrap_or_default();
        if !is_own(host, own) {
            let why = "that Host is not this machine: use localhost or its IP address";
            return Err(Response::text("403 Forbidden", why));
        }
        let is_page = |origin: &str| origin.eq_ignore_ascii_case(&format!("http://{host}"));
        if !request.header("Origin").is_none_or(is_page) {
            return Err(Response::text("403 Forbidden", "other sites may not use earfield"));
        }
        let Some(token) = &self.token else { return Ok(()) };
        let cookies = request.header("Cookie").unwrap_or_default().split(';');
        let mut offered = (request.query.iter().filter_map(|part| part.strip_prefix("token=")))
            .chain(cookies.filter_map(|cookie| cookie.trim().strip_prefix(&self.cookie)))
            .chain(request.header("Authorization").and_then(|all| all.strip_prefix("Bearer ")));
        // Every byte is compared, so that the time taken does not tell how many were right.
        let differences =
            |one: &str| one.bytes().zip(token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        if offered.any(|one| one.len() == token.len() && differences(one) == 0) {
            return Ok(());
        }
        let why = "the token is missing or wrong: open the whole address that earfield printed";
        Err(Response::text("401 Unauthorized", why).with("WWW-Authenticate", "Bearer"))
    }

    /// Lets the page's later requests in.
    pub fn remember(&self, response: Response) -> Response {
        let Some(token) = &self.token else { return response };
        response.with("Set-Cookie", &format!("{}{token}; HttpOnly; SameSite=Strict", self.cookie))
    }
}

/// Any port will do, since a tunnel may change it.
fn is_own(host: &str, own: IpAddr) -> bool {
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let name = name.map_or(host, |(name, _)| name).trim_matches(['[', ']']);
    name.eq_ignore_ascii_case("localhost")
        || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback() || ip == own.to_canonical())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beyond_loopback_there_is_always_a_token() {
        let made = |ip: &str| token(ip.parse().unwrap(), None).unwrap();
        assert_eq!([made("127.0.0.1"), made("::1")], [None, None]);
        let [one, other] = [made("0.0.0.0").unwrap(), made("192.0.2.1").unwrap()];
        assert!(one.len() == 32 && one != other);
    }

    #[test]
    fn a_host_is_localhost_or_the_address_that_was_called() {
        let is_own = |host| is_own(host, "::ffff:192.0.2.1".parse().unwrap());
        assert!(
            ["LocalHost", "127.0.0.1:80", "[::1]", "[::1]:9080", "192.0.2.1:1"]
                .into_iter()
                .all(is_own)
        );
        assert!(
            !["", "192.0.2.2", "localhost.example", "127.0.0.1.example:9080"]
                .into_iter()
                .any(is_own)
        );
    }
}
