//! `run`: be the host.

use serde_json::Value;
use vendwire_framing::transport::{Driver, Port, TcpClient};
use vendwire_framing::{Duration, Side};

use super::{Call, Place};
use crate::action::Action;
use crate::app::App;
use crate::session::{self, Audience, Session};
use crate::{Outcome, Result, Takeover, render};

pub(crate) fn run(mut call: Call, place: &Place, action: &Action) -> Result<Outcome> {
    call.settle_on(place)?;
    let json = call.output.json;
    if let Action::Own { name, args } = action
        && let Some(take_over) = call.protocol.takeover(name)
    {
        let (port, stop_requested) = (open(&call, place)?, session::stop_requested);
        session::catch_signals(Outcome::Unknown)?;
        return take_over(Takeover { port, options: &call.options, args, json, stop_requested });
    }
    let mut app = App::new(call.protocol.host(&call.options)?, true);
    app.check(action)?;
    let driver = Driver::new(app, open(&call, place)?);
    session::catch_signals(Outcome::Unknown)?;
    Session { driver, audience: Printer { json } }.perform(action)
}

fn open(call: &Call, place: &Place) -> Result<Box<dyn Port>> {
    let port = match place {
        Place::Pty(path) | Place::Port(path) => call.open_serial(path)?,
        Place::Tcp(address) => Box::new(TcpClient::connect(address.as_str())?),
    };
    Ok(call.traced(port, Side::Host))
}

pub(super) struct Printer {
    pub(super) json: bool,
}

impl Audience for Printer {
    const SLICE: Duration = Duration::from_millis(100);

    fn event(&mut self, event: &Value) {
        render::say_event(event, self.json);
    }

    fn info(&mut self, mut info: Value) {
        if !self.json {
            return render::say(render::table(&info));
        }
        if let Some(fields) = info.as_object_mut() {
            fields.shift_insert(0, "event".to_owned(), "info".into());
        }
        render::say(info);
    }
}
