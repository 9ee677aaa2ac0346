//! Headless Chromium, driven over its DevTools protocol with real mouse, touch and key events.

use serde_json::{Value, json};
use std::cell::{Cell, RefCell};
use std::net::TcpStream;
use std::path::Path;
use tungstenite::{Message, WebSocket};

use super::{Folder, PATIENCE, Process, http, repository, wait_until};

/// How a tab's controls are worked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hand {
    Mouse,
    Keyboard,
}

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
        let tab = Tab { socket, count: Cell::new(0), hand: Hand::Mouse };
        let mobile = width < 500;
        let screen = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": mobile,
"screenWidth": width, "screenHeight": height});
        tab.call("Emulation.setDeviceMetricsOverride", screen);
        tab.call("Emulation.setTouchEmulationEnabled", json!({"enabled": mobile}));
        tab.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        tab.call("Runtime.enable", json!({}));
        tab.call("Page.enable", json!({}));
        tab.call("Page.navigate", json!({"url": url}));
        tab.until("!!document.querySelector('#view .listener')");
        tab
    }
}

pub struct Tab {
    socket: RefCell<WebSocket<TcpStream>>,
    count: Cell<u64>,
    pub hand: Hand,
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
        self.until(&format!(
            "document.querySelector({selector:?})?.matches(':not(:disabled)') === true"
        ));
        let middle = self.eval(&format!(
            "{{ const it = document.querySelector({selector:?});
                it.scrollIntoView({{block: 'nearest'}});
                const box = it.getBoundingClientRect();
                [box.x + box.width / 2, box.y + box.height / 2] }}"
        ));
        serde_json::from_value(middle).unwrap()
    }

    pub fn mouse(&self, kind: &str, [x, y]: [f64; 2]) {
        let buttons = u8::from(kind != "mouseReleased");
        let event = json!({"type": kind, "x": x, "y": y, "button": "left", "buttons": buttons, "clickCount": 1});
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

    /// Presses and lets go of a key, such as `m`, `Enter` or `Control+Shift+z`.
    pub fn key(&self, chord: &str) {
        let (held, key) = chord.rsplit_once('+').filter(|_| chord != "+").unwrap_or(("", chord));
        let modifiers =
            2 * u8::from(held.contains("Control")) + 8 * u8::from(held.contains("Shift"));
        let named =
            ["Backspace", "Tab", "Enter", "Escape", " ", "PageUp", "End", "Home", "ArrowLeft"];
        let named = named.into_iter().chain(["ArrowUp", "ArrowRight", "ArrowDown"]);
        let mut codes = named.zip([8, 9, 13, 27, 32, 33, 35, 36, 37, 38, 39, 40]);
        let letter = key.chars().next().filter(|c| c.is_ascii_alphanumeric() && key.len() == 1);
        let code = codes.find(|(name, _)| *name == key).map(|(_, code)| code);
        let code = code.or(letter.map(|letter| letter.to_ascii_uppercase() as u8)).unwrap_or(0);
        let text = match key {
            "Enter" => "\r",
            _ if key.chars().count() > 1 || held.contains("Control") => "",
            _ => key,
        };
        for kind in ["keyDown", "keyUp"] {
            let event = json!({"type": kind, "key": key, "text": text, "modifiers": modifiers,
                "windowsVirtualKeyCode": code});
            self.call("Input.dispatchKeyEvent", event);
        }
    }

    /// Moves the focus to an element with the Tab key, and with an arrow key among tabs and strips.
    #[track_caller]
    pub fn reach(&self, selector: &str) {
        self.until(&format!(
            "document.querySelector({selector:?})?.matches(':not(:disabled)') === true"
        ));
        let next_key = format!(
            "{{ const [it, now] = [document.querySelector({selector:?}), document.activeElement];
                const isAhead = now.compareDocumentPosition(it) & Node.DOCUMENT_POSITION_FOLLOWING;
                const [own, other] = [it, now].map((one) => one.closest('.strip, [role=tab]'));
                const isBeside = own && other && own != other && own.parentElement == other.parentElement;
                it == now ? '' : isBeside ? (isAhead ? 'ArrowRight' : 'ArrowLeft') : isAhead ? 'Tab' : 'Shift+Tab' }}"
        );
        for _ in 0..300 {
            match self.eval(&next_key).as_str().unwrap() {
                "" => return,
                key => self.key(key),
            }
        }
        panic!("the keyboard does not reach {selector}");
    }

    /// Presses a button or a checkbox.
    #[track_caller]
    pub fn press(&self, selector: &str) {
        match self.hand {
            Hand::Mouse => self.click(selector),
            Hand::Keyboard => {
                self.reach(selector);
                let is_box = self.eval("document.activeElement.type == 'checkbox'") == true;
                self.key(if is_box { " " } else { "Enter" });
            }
        }
    }

    /// Types over the text of a field, and stays in it.
    #[track_caller]
    pub fn fill(&self, selector: &str, text: &str) {
        match self.hand {
            Hand::Mouse => self.click(selector),
            Hand::Keyboard => self.reach(selector),
        }
        self.key("Control+a");
        text.chars().for_each(|letter| self.key(&letter.to_string()));
    }

    /// The same, and presses Enter.
    #[track_caller]
    pub fn enter(&self, selector: &str, text: &str) {
        self.fill(selector, text);
        self.key("Enter");
    }

    /// Opens a menu and takes the entry with this text. DevTools' mouse does not reach into an open
    /// menu, so both hands use the arrow keys there.
    #[track_caller]
    pub fn choose(&self, selector: &str, text: &str) {
        let place = format!(
            "[...document.querySelector({selector:?}).options].filter((one) => !one.disabled)
                .findIndex((one) => one.text == {text:?})"
        );
        self.until(&format!("{place} >= 0"));
        self.call("Page.bringToFront", json!({}));
        match self.hand {
            Hand::Mouse => self.click(selector),
            Hand::Keyboard => {
                self.reach(selector);
                self.key(" ");
            }
        }
        self.until(&format!("document.querySelector({selector:?}).matches(':open')"));
        self.key("Home");
        (0..self.eval(&place).as_u64().unwrap()).for_each(|_| self.key("ArrowDown"));
        self.key("Enter");
    }

    /// Gives the page a file: the mouse drops it, and the keyboard picks it.
    #[track_caller]
    pub fn give(&self, path: &Path) {
        if self.hand == Hand::Mouse {
            let data = json!({"items": [], "files": [path], "dragOperationsMask": 1});
            for kind in ["dragEnter", "dragOver", "drop"] {
                self.call(
                    "Input.dispatchDragEvent",
                    json!({"type": kind, "x": 200, "y": 200, "data": data}),
                );
            }
            return;
        }
        self.call("Page.setInterceptFileChooserDialog", json!({"enabled": true}));
        self.eval(
            "window.hasAsked = false; picker.addEventListener('click', () => hasAsked = true)",
        );
        self.press("#add-file");
        self.until("hasAsked");
        let picker = self.call("Runtime.evaluate", json!({"expression": "picker"}));
        self.call(
            "DOM.setFileInputFiles",
            json!({"files": [path], "objectId": picker["result"]["objectId"]}),
        );
    }

    /// Waits until the text of an element has these words in it.
    #[track_caller]
    pub fn says(&self, selector: &str, words: &str) {
        self.until(&format!(
            "document.querySelector({selector:?})?.textContent.includes({words:?}) === true"
        ));
    }

    /// A property of each element that a selector matches.
    #[track_caller]
    pub fn each(&self, selector: &str, property: &str) -> Value {
        self.eval(&format!(
            "[...document.querySelectorAll({selector:?})].map((it) => it.{property})"
        ))
    }

    /// What `axe-core` finds in the page as it is now, however slight.
    pub fn accessibility_findings(&self) -> Vec<String> {
        if self.eval("typeof axe") == "undefined" {
            let script = repository("").join("node_modules/axe-core/axe.min.js");
            self.eval(
                &(std::fs::read_to_string(script).expect("`npm ci` installs axe-core") + ";0"),
            );
        }
        let findings = self.eval(
            "axe.run({ resultTypes: ['violations'] }).then(({ violations }) => violations.flatMap((one) =>
                one.nodes.map((node) => `${one.impact} ${one.id} at ${node.target}: ${node.failureSummary}`)))",
        );
        serde_json::from_value(findings).unwrap()
    }
}
