//! What holds for any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vendwire_lms::frame::{Decoder, Frame, encode_reply};
use vendwire_lms::framing::codec::{Field, Text, Writer};
use vendwire_lms::framing::sim::exercise;
use vendwire_lms::framing::testing::chunks;
use vendwire_lms::message::Reply;

use crate::*;

const REPLIES: &str = "(s1(:H{2}){4}:H{8}(:H{2}){2}:H{8}:H{4}(:H{2}){2}|s3(:H{2}){2}:H{8}(:H{2}){5}\
    |c3:H{2}|c4:H{4}:H{2}|c5(:H{8}){2}(:H{4}){2}(:H{8}:H{2}){4}|x[12](:H{2}){3}(:H{8}){3}:H{2}\
    |x[bc]:H{2}|e5)(:H{2}){0,2}";

fn replies() -> impl Strategy<Value = String> {
    proptest::string::string_regex(&REPLIES.replace('H', "[0-9A-F]")).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn replies_round_trip(text in replies()) {
        let (reply, mut again) = (Reply::from_text(text.as_str().into()).unwrap(), Vec::new());
        Writer::encode("LMS", &mut again, |writer| reply.write(writer)).unwrap();
        prop_assert_eq!(again, text.as_bytes());
    }

    #[test]
    fn frames_survive_noise_and_any_chunking(
        sent in vec((vec(any::<u8>(), 0..20), replies()), 1..8),
        seed: u64,
    ) {
        let mut bytes = Vec::new();
        for (noise, text) in &sent {
            bytes.extend(noise);
            encode_reply(WASHER, &Text(text.as_bytes()), &mut bytes).unwrap();
        }
        let (mut decoder, mut found) = (Decoder::default(), Vec::new());
        for mut chunk in chunks(&bytes, seed) {
            while let Some(frame) = decoder.next_frame(&mut chunk) {
                if let Ok(Frame::Response { text, .. }) = frame {
                    found.push(text.to_string());
                }
            }
        }
        prop_assert!(found.iter().eq(sent.iter().map(|(_, text)| text)));
    }

    #[test]
    fn no_input_makes_a_machine_panic_or_spin(data in vec(any::<u8>(), 0..400)) {
        let Pair { mut host, mut device, .. } = laundry(&[Mode::Comm3]);
        exercise(&mut host, &data, |host, _, byte| {
            let _ = host.deposit(WASHER, cents(byte.into()));
        });
        exercise(&mut device, &data, |_, _, _| {});
    }
}
