//! The crate `zvt` as the till of our terminal, over TCP. It pays by reservation only.

use tokio::net::TcpStream;
use tokio::runtime::{Builder, Runtime};
use tokio::time::timeout;
use tokio_stream::StreamExt;
use vendwire_zvt::message::ResultCode;
use vendwire_zvt::sim::{Simulator, TEST_CARD};
use vendwire_zvt::{Link, device};
use zvt::packets::{self, StatusInformation, tlv};
use zvt::sequences::{self as flows, Sequence};
use zvt::{ZvtSerializer, encoding};

use crate::rig::{PATIENCE, Rig};

const PASSWORD: usize = 123_456;
const EUR: Option<usize> = Some(978);

struct Till {
    socket: TcpStream,
    runtime: Runtime,
}

impl Till {
    /// A till that has registered as the crate's own example does.
    fn connect() -> (Rig<Simulator>, Self) {
        let (rig, address) = Rig::on_tcp(Simulator::new(device::Config::new(Link::Tcp)));
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let socket = runtime.block_on(TcpStream::connect(address)).unwrap();
        let mut till = Self { socket, runtime };
        let registration = packets::Registration {
            password: PASSWORD,
            config_byte: 0xDE,
            currency: EUR,
            tlv: None,
        };
        let [flows::RegistrationResponse::CompletionData(done)] =
            &till.run::<flows::Registration>(&registration)[..]
        else {
            panic!("not one completion")
        };
        assert_eq!((done.terminal_id, done.currency), (Some(12_345_678), EUR));
        (rig, till)
    }

    /// Sends a command, and gives all that the terminal reports up to its end.
    #[track_caller]
    fn run<S: Sequence>(&mut self, command: &S::Input) -> Vec<S::Output>
    where
        S::Input: ZvtSerializer + Send + Sync,
        encoding::Default: encoding::Encoding<S::Input>,
    {
        let reports = S::into_stream(command, &mut self.socket).collect::<Result<Vec<_>, _>>();
        self.runtime.block_on(async { timeout(PATIENCE, reports).await }).unwrap().unwrap()
    }
}

/// The status information among `reports`, which have to end in a completion.
macro_rules! completed {
    ($response:ident, $reports:expr) => {{
        use flows::$response as Report;
        let reports = $reports;
        assert!(matches!(reports.last(), Some(Report::CompletionData(_))), "{reports:?}");
        let mut statuses = reports.into_iter().filter_map(|report| match report {
            Report::StatusInformation(status) => Some(status),
            _ => None,
        });
        statuses.next().expect("a status information")
    }};
}

fn reservation(minor: usize) -> packets::Reservation {
    let reference = tlv::Bmp60 { bmp_prefix: "AC".into(), bmp_data: "order 1".into() };
    packets::Reservation {
        amount: Some(minor),
        currency: EUR,
        payment_type: Some(0x40),
        tlv: Some(tlv::PreAuthData { bmp_data: Some(reference) }),
        ..Default::default()
    }
}

fn reserve(till: &mut Till, minor: usize) -> StatusInformation {
    completed!(AuthorizationResponse, till.run::<flows::Reservation>(&reservation(minor)))
}

#[test]
fn reservation_is_booked_in_part_and_shows_at_the_end_of_day() {
    let (rig, mut till) = Till::connect();
    let reserved = reserve(&mut till, 2500);
    assert_eq!(
        (reserved.result_code, reserved.amount, reserved.currency),
        (Some(0), Some(2500), EUR)
    );
    assert_eq!(reserved.card_number, TEST_CARD.parse().ok());
    assert_eq!(reserved.card_name.as_deref(), Some("Mastercard"));
    assert_eq!(rig.books().charged, 0);

    let unused = packets::PartialReversal {
        receipt_no: reserved.receipt_no,
        amount: Some(1750),
        currency: EUR,
        payment_type: Some(0x40),
        tlv: reservation(0).tlv,
    };
    let booked = completed!(PartialReversalResponse, till.run::<flows::PartialReversal>(&unused));
    assert_eq!((booked.amount, rig.books().charged), (Some(750), 750));

    let end = packets::EndOfDay { password: PASSWORD };
    let day = completed!(EndOfDayResponse, till.run::<flows::EndOfDay>(&end));
    let totals = day.single_amounts.unwrap();
    assert_eq!((day.amount, totals.eurocard.num, totals.eurocard.total), (Some(750), 1, 750));
}

#[test]
fn open_reservation_is_listed_and_released() {
    let (rig, mut till) = Till::connect();
    let open = |till: &mut Till| {
        let query = packets::PartialReversal { receipt_no: Some(0xFFFF), ..Default::default() };
        match till.run::<flows::PartialReversal>(&query).pop() {
            Some(flows::PartialReversalResponse::PartialReversalAbort(list)) => list.receipt_no,
            other => panic!("{other:?}"),
        }
    };
    let receipt_no = reserve(&mut till, 1000).receipt_no;
    assert_eq!(open(&mut till), receipt_no);
    let release = packets::PreAuthReversal { payment_type: Some(0x40), currency: EUR, receipt_no };
    completed!(PartialReversalResponse, till.run::<flows::PreAuthReversal>(&release));
    assert_eq!((open(&mut till), rig.books().charged), (Some(0xFFFF), 0));
}

#[test]
fn declined_card_is_an_abort() {
    let (rig, mut till) = Till::connect();
    rig.with(|terminal, _| terminal.decline_with(ResultCode::CARD_EXPIRED));
    let end = till.run::<flows::Reservation>(&reservation(1000)).pop();
    let Some(flows::AuthorizationResponse::Abort(abort)) = end else { panic!("{end:?}") };
    assert_eq!((abort.error, rig.books().charged), (0x78, 0));
}

#[test]
fn card_is_read() {
    let (_rig, mut till) = Till::connect();
    let command = packets::ReadCard {
        timeout_sec: 15,
        card_type: Some(0x10),
        dialog_control: Some(0x02),
        tlv: Some(tlv::ReadCard { card_reading_control: Some(0xD0), card_type: Some(0x07) }),
    };
    let end = till.run::<flows::ReadCard>(&command).pop();
    let Some(flows::ReadCardResponse::StatusInformation(card)) = end else { panic!("{end:?}") };
    assert_eq!((card.card_number, card.expiry_date), (TEST_CARD.parse().ok(), Some(4912)));
}

#[test]
fn administration_completes() {
    macro_rules! completes {
        ($till:ident, $flow:ident, $response:ident, $command:expr) => {
            let end = $till.run::<flows::$flow>(&$command).pop();
            assert!(matches!(end, Some(flows::$response::CompletionData(_))), "{end:?}");
        };
    }
    let (rig, mut till) = Till::connect();
    let id = packets::SetTerminalId { password: PASSWORD, terminal_id: Some(87_654_321) };
    completes!(till, SetTerminalId, SetTerminalIdResponse, id);
    assert_eq!(rig.with(|terminal, _| terminal.device().config().terminal_id), 87_654_321);
    let start = packets::Initialization { password: PASSWORD };
    completes!(till, Initialization, InitializationResponse, start);
    let diagnosis = packets::Diagnosis { tlv: Some(tlv::Diagnosis { diagnosis_type: Some(1) }) };
    completes!(till, Diagnosis, DiagnosisResponse, diagnosis);
    let print = packets::PrintSystemConfiguration {};
    completes!(till, PrintSystemConfiguration, PrintSystemConfigurationResponse, print);
    let enquiry =
        packets::StatusEnquiry { password: Some(PASSWORD), service_byte: None, tlv: None };
    completes!(till, StatusEnquiry, StatusEnquiryResponse, enquiry);
    completes!(till, ResetTerminal, ResetTerminalResponse, packets::ResetTerminal {});
}
