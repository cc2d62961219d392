//! The cashless device against a controller that is played word by word.

use vendwire_mdb::device::Cashless;
use vendwire_mdb::device::cashless::{Config, Event};
use vendwire_mdb::framing::{Instant, Transmit};
use vendwire_mdb::message::cashless::{DataEntry, Item, Options, Reply, State};

use crate::*;

struct Bench {
    reader: Cashless,
    events: Vec<Event>,
    now: Instant,
}

impl Bench {
    /// An enabled reader of a controller with `level`.
    fn new(level: u8) -> Self {
        let mut config = Config::default();
        config.options = Options::all();
        let mut bench =
            Self { reader: Cashless::new(config), events: Vec::new(), now: Instant::ZERO };
        bench.expect("12", "00");
        bench.expect(&format!("11 00 0{level} 02 01 01"), "01 03 1978 01 02 1E 01");
        bench.expect("11 01 FFFF 0000", "");
        bench.expect("14 01", "");
        bench.events.clear();
        bench
    }

    /// What the reader sends after `input`.
    fn put(&mut self, input: &[Word]) -> Option<Vec<Word>> {
        for &word in input {
            self.now += Duration::from_micros(1146);
            self.reader.handle_timeout(self.now);
            self.reader.handle_input(self.now, &[word]);
        }
        self.now += millis(4);
        self.reader.handle_timeout(self.now);
        self.events.extend(std::iter::from_fn(|| self.reader.poll_event()));
        match self.reader.poll_transmit(self.now)? {
            Transmit::Data(words) => Some(words.to_vec()),
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    fn expect_without_ack(&mut self, command: &str, reply: &str) {
        let reply =
            if reply.is_empty() { vec![Word::marked(0)] } else { words(Side::Device, reply) };
        assert_eq!(self.put(&words(Side::Host, command)), Some(reply));
    }

    #[track_caller]
    fn expect(&mut self, command: &str, reply: &str) {
        self.expect_without_ack(command, reply);
        assert_eq!(self.put(&[Word::plain(0)]), None);
    }

    fn asked() -> Self {
        let mut bench = Self::new(1);
        bench.reader.begin_session(Some(1000)).unwrap();
        bench.expect("12", "03 03E8");
        bench.expect("13 00 0096 0007", "");
        assert_eq!(
            std::mem::take(&mut bench.events),
            [Event::VendRequested { price: 150, item: Item(7) }]
        );
        bench
    }
}

#[test]
fn its_state_fits_512_bytes() {
    assert!(size_of::<Cashless>() <= 512, "{}", size_of::<Cashless>());
}

#[test]
fn repeated_reader_enable_disturbs_nothing() {
    let mut bench = Bench::asked();
    bench.expect("14 01", "");
    bench.reader.approve().unwrap();
    bench.expect("14 01", "");
    bench.expect("12", "05 0096");
    assert_eq!((bench.events, bench.reader.state()), (vec![], State::VEND));
}

#[test]
fn begin_session_repeats_until_acknowledged_or_acted_on() {
    let mut bench = Bench::new(2);
    bench.reader.begin_session(None).unwrap();
    for _ in 0..3 {
        bench.expect_without_ack("12", "03 FFFF FFFFFFFF 00 0000");
    }
    bench.expect("13 00 0096 0007", "");
    bench.expect("12", "");
}

#[test]
fn ret_repeats_at_once_and_nak_or_a_late_ack_at_the_next_poll() {
    let mut bench = Bench::asked();
    bench.reader.deny().unwrap();
    bench.expect_without_ack("12", "06");
    assert_eq!(bench.put(&[Word::plain(0xAB)]), Some(words(Side::Device, "06")));
    assert_eq!(bench.put(&[Word::plain(0xFE)]), None);
    bench.expect_without_ack("12", "06");
    bench.now += millis(50);
    bench.put(&[Word::plain(0)]);
    bench.expect_without_ack("12", "06");
    bench.put(&[Word::plain(0x10)]);
    bench.expect("12", "");
}

#[test]
fn bad_checksums_and_other_addresses_get_silence() {
    let mut bench = Bench::new(3);
    assert_eq!(bench.put(&[Word::marked(0x12), Word::plain(0x13)]), None);
    assert_eq!(bench.put(&words(Side::Host, "62")), None);
    bench.expect("12", "");
}

#[test]
fn repeats_of_request_success_and_complete_are_harmless() {
    let mut bench = Bench::asked();
    bench.expect("13 00 0096 0007", "");
    bench.reader.approve().unwrap();
    bench.expect("12", "05 0096");
    for (command, reply) in
        [("13 02 0007", ""), ("13 02 0007", ""), ("13 04", "07"), ("13 04", "07")]
    {
        bench.expect(command, reply);
    }
    assert_eq!(bench.events, [Event::VendSucceeded { amount: 150 }, Event::SessionEnded]);
}

#[test]
fn reset_is_a_sale_only_once_the_approval_has_gone_out() {
    for (out, ending) in
        [(true, Event::VendSucceeded { amount: 150 }), (false, Event::VendCancelled)]
    {
        let mut bench = Bench::asked();
        bench.reader.approve().unwrap();
        if out {
            bench.expect_without_ack("12", "05 0096");
        }
        bench.expect("10", "");
        assert_eq!(bench.events, [ending, Event::Reset]);
    }
}

#[test]
fn out_of_sequence_is_acknowledged_and_reported_with_the_state() {
    let mut bench = Bench::new(2);
    bench.expect("13 00 0096 0007", "");
    bench.expect("12", "0B 03");
    assert_eq!(bench.events, []);
}

#[test]
fn expanded_mode_always_idle_and_data_entry() {
    let mut bench = Bench::new(3);
    bench.expect("17 04 000007FF", "");
    bench.expect("11 01 FFFFFFFF 00000000 1978", "");
    let prompt = Reply::DisplayRequest { time: 9, text: "ID".into() };
    let keys = Reply::DataEntryRequest { entry: DataEntry { keys: 4, repeat: false } };
    bench.reader.send(&[keys, prompt]).unwrap();
    bench.expect("12", "12 04 02 09 4944");
    bench.expect("14 03 3132333400000000", "");
    assert!(matches!(bench.events.last(), Some(Event::Command(block)) if block[2..6] == *b"1234"));
    assert!(!format!("{:?}{:?}", bench.events, bench.reader).contains("49, 50"));
    bench.expect("13 00 00010000 0001", "");
    bench.reader.approve_amount(0xFFFF).unwrap();
    bench.expect("12", "05 0000FFFF");
}

#[test]
fn prices_may_come_before_the_configuration() {
    let mut bench = Bench::new(1);
    bench.expect("10", "");
    bench.expect("12", "00");
    bench.expect("11 01 FFFF 0000", "");
    bench.expect("12", "");
    assert_eq!(bench.reader.state(), State::INACTIVE);
}

#[test]
fn always_idle_denies_a_cancel_whose_request_was_lost() {
    let mut bench = Bench::new(3);
    bench.expect("17 04 00000020", "");
    bench.expect("13 01", "06");
    bench.expect("13 04", "07");
    bench.expect("12", "");
}

#[test]
fn a_text_that_does_not_fill_the_display_is_refused() {
    let mut bench = Bench::new(1);
    for text in ["I", "IDS"] {
        assert!(
            bench.reader.send(&[Reply::DisplayRequest { time: 9, text: text.into() }]).is_err()
        );
    }
    bench.expect("12", "");
}
