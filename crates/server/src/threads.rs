//! The sockets' threads, and how to end them. A plug-in must leave none behind when it is unloaded.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, Shutdown, SocketAddr, TcpStream, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

/// The port that a thread waits at. A packet or a connection to it wakes the thread.
pub enum Port {
    Udp(SocketAddr),
    Tcp(SocketAddr),
}

#[derive(Default)]
pub struct Threads {
    must_end: Arc<AtomicBool>,
    running: Vec<(JoinHandle<()>, Port)>,
}

impl Threads {
    /// `work` must return once it is woken and its flag is set.
    pub fn spawn(
        &mut self,
        port: Port,
        work: impl FnOnce(&AtomicBool) + Send + 'static,
    ) -> std::io::Result<()> {
        let must_end = self.must_end.clone();
        self.running.push((std::thread::Builder::new().spawn(move || work(&must_end))?, port));
        Ok(())
    }

    /// Waits until all have ended. `drain` must empty the channels that they may be waiting on.
    pub fn end(self, mut drain: impl FnMut()) {
        self.must_end.store(true, Relaxed);
        for (thread, port) in self.running {
            for round in 0u64.. {
                if thread.is_finished() {
                    break;
                }
                // A packet can be lost, so it is sent again.
                if round.is_multiple_of(100) {
                    let _ = port.wake();
                }
                drain();
                std::thread::sleep(Duration::from_micros(500));
            }
            let _ = thread.join();
        }
    }
}

impl Port {
    fn wake(&self) -> std::io::Result<()> {
        let (&Self::Udp(mut address) | &Self::Tcp(mut address)) = self;
        match address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        match self {
            Self::Udp(_) => UdpSocket::bind((address.ip(), 0))?.send_to(&[], address).map(drop),
            Self::Tcp(_) => TcpStream::connect_timeout(&address, Duration::from_secs(1)).map(drop),
        }
    }
}

/// The web port's connections. Dropping it cuts them off, and waits for their threads.
#[derive(Default)]
pub struct Connections(Vec<(JoinHandle<()>, Weak<TcpStream>)>);

impl Connections {
    pub fn spawn(
        &mut self,
        stream: TcpStream,
        attend: impl FnOnce(TcpStream) + Send + 'static,
    ) -> std::io::Result<()> {
        for (thread, _) in self.0.extract_if(.., |(thread, _)| thread.is_finished()) {
            let _ = thread.join();
        }
        // The thread owns the second handle too, so that the socket closes when the thread ends.
        let handle = Arc::new(stream.try_clone()?);
        let weak = Arc::downgrade(&handle);
        let work = move || {
            attend(stream);
            drop(handle);
        };
        self.0.push((std::thread::Builder::new().spawn(work)?, weak));
        Ok(())
    }
}

impl Drop for Connections {
    fn drop(&mut self) {
        for stream in self.0.iter().filter_map(|(_, stream)| stream.upgrade()) {
            let _ = stream.shutdown(Shutdown::Both);
        }
        for (thread, _) in self.0.drain(..) {
            let _ = thread.join();
        }
    }
}
