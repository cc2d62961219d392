//! A simulator on its own thread, behind a real pty or a loopback socket.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{self, Duration};

use vendwire_framing::transport::{Direction, Driver, Port, Pty, TcpServer};
use vendwire_framing::{Instant, Machine, Refusal};
use vendwire_payment::Amount;
use vendwire_payment::sim::{Books, Mechanism};

/// How long anything may take. Nothing comes near it unless it has failed.
pub const PATIENCE: Duration = Duration::from_secs(30);

type Order<S> = Box<dyn FnOnce(&mut S, Instant) + Send>;
type Wire = Vec<(Direction, Vec<u8>)>;

/// The handle of a running simulator. A test that fails prints the end of its traffic.
pub struct Rig<S> {
    orders: mpsc::Sender<Order<S>>,
    wire: Arc<Mutex<Wire>>,
}

impl<S: Machine<Word = u8> + Send + 'static> Rig<S> {
    /// Starts `simulator` on a new pty, and gives the path to open.
    pub fn on_pty(simulator: S) -> (Self, String) {
        let pty = Pty::open().unwrap();
        let path = pty.path().to_str().unwrap().to_owned();
        (Self::start(simulator, pty), path)
    }

    /// Starts `simulator` on a free port of loopback.
    pub fn on_tcp(simulator: S) -> (Self, SocketAddr) {
        let server = TcpServer::bind("127.0.0.1:0").unwrap();
        let address = server.local_addr();
        (Self::start(simulator, server), address)
    }

    fn start(simulator: S, port: impl Port + 'static) -> Self {
        let (orders, inbox) = mpsc::channel::<Order<S>>();
        let wire = Arc::<Mutex<Wire>>::default();
        let tap = wire.clone();
        thread::spawn(move || {
            let mut driver = Driver::new(simulator, port);
            driver.set_tap(move |way, bytes| tap.lock().unwrap().push((way, bytes.to_vec())));
            loop {
                driver.next_event_within(Duration::from_millis(5)).unwrap();
                let now = driver.now();
                match inbox.try_recv() {
                    Ok(order) => order(&mut driver, now),
                    Err(mpsc::TryRecvError::Empty) => {}
                    Err(mpsc::TryRecvError::Disconnected) => return,
                }
            }
        });
        Self { orders, wire }
    }

    /// Does something to the simulator, between two of its steps.
    pub fn with<T: Send + 'static>(
        &self,
        action: impl FnOnce(&mut S, Instant) -> T + Send + 'static,
    ) -> T {
        let (answer, result) = mpsc::channel();
        let order = move |simulator: &mut S, now| answer.send(action(simulator, now)).unwrap();
        self.orders.send(Box::new(order)).unwrap();
        result.recv_timeout(PATIENCE).unwrap()
    }

    /// The frames that the simulator has sent, or the chunks that it has received.
    pub fn traffic(&self, direction: Direction) -> Vec<Vec<u8>> {
        self.with(|_, _| ());
        let wire = self.wire.lock().unwrap();
        wire.iter().filter(|(way, _)| *way == direction).map(|(_, bytes)| bytes.clone()).collect()
    }
}

impl<S: Machine<Word = u8> + Mechanism + Send + 'static> Rig<S> {
    /// Puts a coin or note in, as soon as the device takes one.
    pub fn insert(&self, minor: u64) {
        until("the device to take money", || {
            match self.with(move |it, now| it.insert(now, Amount::new(minor, it.currency()))) {
                Err(Refusal::Busy) => None,
                result => Some(result),
            }
        })
        .unwrap();
    }

    /// What really happened to the money, once nothing moves any more.
    pub fn books(&self) -> Books {
        until("the device to rest", || self.with(|it, _| it.is_idle().then(|| it.books())))
    }
}

impl<S> Drop for Rig<S> {
    fn drop(&mut self) {
        if let (true, Ok(wire)) = (thread::panicking(), self.wire.lock()) {
            for (way, bytes) in &wire[wire.len().saturating_sub(24)..] {
                let marker = if *way == Direction::Received { '>' } else { '<' };
                eprintln!(
                    "{marker}{}",
                    bytes.iter().map(|b| format!(" {b:02X}")).collect::<String>()
                );
            }
        }
    }
}

/// Polls until there is a value.
#[track_caller]
pub fn until<T>(what: &str, mut poll: impl FnMut() -> Option<T>) -> T {
    let start = time::Instant::now();
    while start.elapsed() < PATIENCE {
        if let Some(value) = poll() {
            return value;
        }
        thread::sleep(Duration::from_millis(100));
    }
    panic!("waited in vain for {what}");
}
