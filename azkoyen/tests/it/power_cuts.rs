//! Either end loses power in mid-payout.

use vendwire_azkoyen::framing::{Refusal, Resumable};
use vendwire_azkoyen::host::Resume;
use vendwire_azkoyen::payment::{Doubt, Unknown};

use crate::*;

const STORED: &str = r#"{"version":1,"payout":{"asked":{"minor":900,"currency":"EUR"},"paid":0,
    "spent":[false,false,false,false],"leg":{"hopper":0,"address":3,"coin":100,"coins":9,
    "step":"watch","before":"blank","sends":1,"progress":2}}}"#;

fn four_of_nine_paid() -> Pair {
    let mut pair = ready(one_hopper());
    pair.host.pay_out(cents(900)).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |p| p.device.books().paid == 400));
    pair
}

#[test]
fn hopper_restart_is_unknown_and_never_paid_again() {
    let mut pair = four_of_nine_paid();
    let now = pair.now();
    pair.device.power_cut(now);
    let unknown = Unknown::payout(cents(900), Doubt::DeviceRestarted).with_at_least(300);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
    assert_eq!(pair.device.books().paid, 400);
}

#[test]
fn host_resumes_from_format_1() {
    let mut pair = four_of_nine_paid();
    let stored: Resume = serde_json::from_str(STORED).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    pair.host = Host::resume(one_hopper(), stored).unwrap();
    assert_eq!(finish(&mut pair), [Event::paid(cents(900))]);
    assert_eq!(pair.device.books().paid, 900);
}

#[test]
fn stored_value_of_another_format_or_bus_is_refused() {
    let error = serde_json::from_str::<Resume>(r#"{"version":2,"payout":null}"#).unwrap_err();
    assert!(error.to_string().starts_with("stored value has format version 2, expected 1"));
    let elsewhere = Config::new(Address(4), cents(100)).unwrap();
    let resumed = Host::resume(elsewhere, serde_json::from_str(STORED).unwrap());
    assert!(matches!(resumed, Err(Refusal::Argument(_))));
}
