//! What a server needs in another program's process, as in a plug-in.

use earfield_engine::{Error, OscMessage};

use crate::Server;
use crate::sockets::Packet;
use crate::web::GuestId;

impl Server {
    /// Closes every port and connection, and waits for their threads to end. [`Self::listen`] can
    /// then be called again.
    pub fn close(&mut self) {
        let calls = self.page.calls.take();
        self.clients.guests = Default::default();
        std::mem::take(&mut self.threads).end(|| {
            self.packets.1.try_iter().for_each(drop);
            calls.iter().flat_map(|calls| calls.try_iter()).for_each(drop);
        });
        self.page.library.finish();
        self.abx.finish(&mut self.controller);
        (self.clients.socket, self.clients.adm) = (None, None);
    }

    /// A function that any thread can call to make [`Self::step`] return without waiting.
    #[doc(hidden)]
    pub fn waker(&self) -> impl Fn() + Send + Sync + use<> {
        let packets = self.packets.0.clone();
        move || drop(packets.try_send(Packet { sender: None, messages: Ok(Vec::new()) }))
    }

    /// Reports a fault that lasts, and tells every page that is opened until it is set to `None`.
    #[doc(hidden)]
    pub fn set_standing_fault(&mut self, fault: Option<Error>) {
        if let Some(fault) = &fault {
            self.report_fault(fault);
        }
        (self.standing_fault, self.page.is_stale) = (fault, true);
    }

    pub(crate) fn tell_standing_fault(&mut self, page: GuestId) {
        let Some(fault) = &self.standing_fault else { return };
        let args = vec!["".into(), fault.with_its_help().into()];
        self.clients.guests.reply(Some(page), &OscMessage { addr: "/error".into(), args });
    }
}
