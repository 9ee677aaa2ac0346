//! Headless Chromium, driven over its DevTools protocol with real mouse, touch and key events.

use serde_json::{Value, json};
use std::cell::{Cell, RefCell};
use std::net::TcpStream;
use tungstenite::{Message, WebSocket};

use super::{Folder, PATIENCE, Process, http, wait_until};

pub struct Browser {
    port: u16,
    _process: Process,
    _folder: Folder,
}

impl Browser {
    pub fn start() -> Self {
        let folder = Folder::new();
        let mut command = folder.command(
            "chromium --headless --hide-scrollbars --disable-gpu --disable-dev-shm-usage --no-first-run \
             --disable-background-networking --disable-component-update --no-proxy-server \
             --remote-debugging-port=0 --user-data-dir=profile about:blank",
        );
        // No name resolves, so the browser itself calls nobody.
        command.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        // Its sandbox does not start as root or in most containers, and it opens only our page.
        command.arg("--no-sandbox");
        let process = folder.spawn(&mut command, "chromium");
        let port = || folder.read("profile/DevToolsActivePort").split_once('\n')?.0.parse().ok();
        wait_until("Chromium listens", || port().is_some());
        Self { port: port().unwrap(), _process: process, _folder: folder }
    }

    /// A window with the page in it, once that is drawn. A narrow one is a phone.
    pub fn open(&self, url: &str, [width, height]: [u32; 2]) -> Tab {
        let target = http(self.port, "PUT /json/new?about:blank", &[]).json();
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let address = target["webSocketDebuggerUrl"].as_str().unwrap();
        let socket = tungstenite::client(address, stream).unwrap().0.into();
        let tab = Tab { socket, count: Cell::new(0) };
        let mobile = width < 500;
        let screen = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": mobile,
"screenWidth": width, "screenHeight": height});
        tab.call("Emulation.setDeviceMetricsOverride", screen);
        tab.call("Emulation.setTouchEmulationEnabled", json!({"enabled": mobile}));
        tab.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        tab.call("Runtime.enable", json!({}));
        tab.call("Page.navigate", json!({"url": url}));
        tab.until("!!document.querySelector('#plan .listener')");
        tab
    }
}

pub struct Tab {
    socket: RefCell<WebSocket<TcpStream>>,
    count: Cell<u64>,
}

impl Tab {
    /// Any exception in the page's scripts fails the test.
    #[track_caller]
    pub fn call(&self, method: &str, params: Value) -> Value {
        let (mut socket, id) = (self.socket.borrow_mut(), self.count.replace(self.count.get() + 1));
        let order = json!({"id": id, "method": method, "params": params});
        socket.send(Message::text(order.to_string())).unwrap();
        loop {
            let said: Value = serde_json::from_slice(&socket.read().unwrap().into_data()).unwrap();
            assert!(
                said["method"] != "Runtime.exceptionThrown" && said["error"].is_null(),
                "{said}"
            );
            if said["id"] == id {
                return said["result"].clone();
            }
        }
    }

    #[track_caller]
    pub fn eval(&self, script: &str) -> Value {
        let order = json!({"expression": script, "returnByValue": true, "awaitPromise": true});
        let answer = self.call("Runtime.evaluate", order);
        assert!(answer["exceptionDetails"].is_null(), "{script}: {answer}");
        answer["result"]["value"].clone()
    }

    #[track_caller]
    pub fn until(&self, condition: &str) {
        wait_until(condition, || self.eval(condition) == true);
    }

    /// Waits until a property of an element has a value.
    #[track_caller]
    pub fn shows(&self, selector: &str, property: &str, value: &str) {
        self.until(&format!("document.querySelector({selector:?})?.{property} === {value:?}"));
    }

    /// The middle of an element, after scrolling to it.
    #[track_caller]
    pub fn find(&self, selector: &str) -> [f64; 2] {
        self.until(&format!("!!document.querySelector({selector:?})"));
        let middle = self.eval(&format!(
            "{{ const it = document.querySelector({selector:?});
                it.scrollIntoView({{block: 'nearest'}});
                const box = it.getBoundingClientRect();
                [box.x + box.width / 2, box.y + box.height / 2] }}"
        ));
        serde_json::from_value(middle).unwrap()
    }

    fn mouse(&self, kind: &str, [x, y]: [f64; 2]) {
        let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
        self.call("Input.dispatchMouseEvent", event);
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        let at = self.find(selector);
        ["mousePressed", "mouseReleased"].iter().for_each(|kind| self.mouse(kind, at));
    }

    #[track_caller]
    pub fn drag(&self, selector: &str, [right, down]: [f64; 2]) {
        let [x, y] = self.find(selector);
        self.mouse("mousePressed", [x, y]);
        self.mouse("mouseMoved", [x + right / 2.0, y + down / 2.0]);
        self.mouse("mouseMoved", [x + right, y + down]);
        self.mouse("mouseReleased", [x + right, y + down]);
    }

    #[track_caller]
    pub fn swipe(&self, selector: &str, [right, down]: [f64; 2]) {
        let [x, y] = self.find(selector);
        for (kind, share) in [("touchStart", 0.0), ("touchMove", 0.5), ("touchMove", 1.0)] {
            let finger = json!({"x": x + share * right, "y": y + share * down});
            self.call("Input.dispatchTouchEvent", json!({"type": kind, "touchPoints": [finger]}));
        }
        self.call("Input.dispatchTouchEvent", json!({"type": "touchEnd", "touchPoints": []}));
    }

    #[track_caller]
    pub fn press(&self, selector: &str, key: &str) {
        self.eval(&format!("document.querySelector({selector:?}).focus()"));
        for kind in ["keyDown", "keyUp"] {
            self.call("Input.dispatchKeyEvent", json!({"type": kind, "key": key}));
        }
    }

    /// Gives a menu or a field a value, as leaving it does.
    #[track_caller]
    pub fn enter(&self, selector: &str, value: &str) {
        let taken = self.eval(&format!(
            "{{ const it = document.querySelector({selector:?});
                it.value = {value:?};
                it.dispatchEvent(new Event('change'));
                it.value }}"
        ));
        assert_eq!(taken, value);
    }
}
