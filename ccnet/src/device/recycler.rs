//! What only a Bill-to-Bill unit does: cassettes, dispensing, unloading and power recovery.

use heapless::Vec;
use vendwire_framing::codec::List;

use super::config::by_type;
use super::{Device, Event, Mode, Payload, only_if, put};
use crate::message::bill::{Bills, Cassette, Packed, Progress, Recovery, Reply, Request, State};

const MAX_BILLS: usize = 20;

/// The place in memory of the cassette with this number.
fn place(cassette: u8) -> Option<usize> {
    usize::from(cassette).checked_sub(1).filter(|&place| place < 3)
}

impl Device {
    fn is_full(&self, place: usize) -> bool {
        let limit = self.memory.limits[place].min(self.config.capacity).min(128);
        self.memory.cassettes[place].len() >= limit.into()
    }

    /// The cassette that takes `bill`: its own, else the escrow cassette, else the drop cassette.
    pub(super) fn route(&self, bill: u8) -> u8 {
        let find = |kind| (0..3).find(|&it| self.memory.assigned[it] == kind && !self.is_full(it));
        let found = find(bill).or_else(|| find(Cassette::ESCROW)).filter(|_| bill < 23);
        found.map_or(0, |place| place as u8 + 1)
    }

    pub(super) fn pack(&mut self, bill: u8, cassette: u8) {
        // `route` has left room in the cassette, and `has_room` in the list.
        if let Some(place) = place(cassette) {
            let _ = self.memory.cassettes[place].push(bill);
        }
        let _ = self.memory.unheard.push((bill, cassette));
    }

    pub(super) fn recycler_command(&mut self, request: &Request, out: &mut Payload) -> Option<()> {
        match *request {
            Request::CassetteStatus => {
                let cassettes = [0, 1, 2].map(|place| Cassette {
                    present: true,
                    full: self.is_full(place),
                    bill: self.memory.assigned[place] & 0x1F,
                    count: self.memory.cassettes[place].len() as u8,
                });
                put(out, Reply::Cassettes { cassettes: List::new(&cassettes) });
            }
            Request::ExtendedCassetteStatus { cassette } => {
                let bills = self.memory.cassettes[place(cassette)?].clone();
                put(out, Reply::CassetteContents { bills });
            }
            Request::GetCapacityLimits => {
                put(out, Reply::CapacityLimits { limits: List::new(&self.memory.limits) });
            }
            Request::SetCapacityLimit { cassette, limit } => {
                let limit = if limit == u8::MAX { limit } else { limit.min(self.config.capacity) };
                self.memory.limits[place(cassette)?] = limit;
            }
            Request::Time { set } => {
                self.bills.clock = set.unwrap_or(self.bills.clock);
                put(out, Reply::Time { clock: self.bills.clock, extra: Some(0) });
            }
            Request::PowerRecovery => self.recovery(out),
            Request::Dispense { ref bills } => self.dispense(bills)?,
            Request::EmptyDispenser => {
                only_if(self.memory.payout.is_some() && self.has_room())?;
                self.start(Mode::Dispensing, Event::Present);
            }
            Request::Unload { cassette, count } => self.unload(cassette, count, None)?,
            Request::SetCassetteType { cassette, bill } => {
                let bill = bill & 0x1F;
                let entry = self.config.table.get(usize::from(bill)).filter(|_| bill < 23);
                let known = bill == Cassette::ESCROW || entry.is_some_and(|it| it.digits > 0);
                let bill = if known { bill } else { Cassette::UNASSIGNED };
                self.unload(cassette, u8::MAX, Some(bill))?;
            }
            _ => return None,
        }
        Some(())
    }

    fn recovery(&self, out: &mut Payload) {
        let mut answer = |recovery: Recovery| put(out, Reply::PowerRecovery { recovery });
        if let Some([asked, picked]) = self.memory.payout {
            let line = |requested| move |Bills { bill, count }| Progress { requested, bill, count };
            let lines = by_type(asked).map(line(true)).chain(by_type(picked).map(line(false)));
            answer(Recovery::Dispensing { bills: List::new(&lines.collect::<Vec<_, 50>>()) });
        } else if !self.memory.unheard.is_empty() {
            let bills =
                self.memory.unheard.iter().map(|&(bill, cassette)| Packed { bill, cassette });
            answer(Recovery::Packing { bills: List::new(&bills.collect::<Vec<_, 16>>()) });
        } else if let Some((cassette, requested, moved)) = self.memory.unloading {
            let bills: Vec<_, 24> = by_type(moved).collect();
            answer(Recovery::Unloading { cassette, requested, bills: List::new(&bills) });
        } else {
            answer(Recovery::Nothing);
        }
    }

    fn dispense(&mut self, bills: &[Bills]) -> Option<()> {
        only_if(self.memory.payout.is_none() && self.has_room())?;
        let mut asked = [0u8; 25];
        for line in bills.iter().filter(|line| line.count > 0) {
            let count = asked.get_mut(usize::from(line.bill))?;
            *count = count.saturating_add(line.count);
        }
        let held = |bill| -> usize {
            let places = (0..3).filter(|&place| self.memory.assigned[place] == bill);
            places.map(|place| self.memory.cassettes[place].len()).sum()
        };
        let total: usize = asked.iter().map(|&count| usize::from(count)).sum();
        let stocked = by_type(asked).all(|line| held(line.bill) >= line.count.into());
        if (1..=MAX_BILLS).contains(&total) && stocked {
            self.memory.payout = Some([asked, [0; 25]]);
            self.bills.to_pick = asked;
            self.pick_next();
        } else {
            self.tell_bill(State::InvalidBillNumber);
        }
        Some(())
    }

    fn pick_next(&mut self) {
        let wanted = |place: usize| {
            let left = self.bills.to_pick.get(usize::from(self.memory.assigned[place]));
            left.is_some_and(|&left| left > 0) && !self.memory.cassettes[place].is_empty()
        };
        let next = (0..3).find(|&place| wanted(place));
        let job = next.map_or(Event::Present, |place| Event::Pick { cassette: place as u8 + 1 });
        self.start(Mode::Dispensing, job);
    }

    fn unload(&mut self, cassette: u8, count: u8, assign: Option<u8>) -> Option<()> {
        let held = self.memory.cassettes[place(cassette)?].len() as u8;
        only_if(self.has_room())?;
        self.memory.unloading = Some((cassette, count, [0; 24]));
        let (left, short) = (count.min(held), count > held);
        self.unload_next(Mode::Unloading { cassette, left, moved: 0, short, assign });
        Some(())
    }

    fn unload_next(&mut self, mode: Mode) {
        let Mode::Unloading { cassette, left, moved, assign, .. } = mode else { return };
        match (left, assign.zip(place(cassette))) {
            (1.., _) => self.start(mode, Event::Unload { cassette }),
            (0, None) => self.tell_bill(State::Unloaded { count: moved }),
            (0, Some((bill, place))) => {
                self.memory.assigned[place] = bill;
                self.tell_bill(State::CassetteTypeSet);
            }
        }
    }

    pub(super) fn recycler_job_done(&mut self, job: Event, mut mode: Mode) {
        let count = |counts: &mut [u8], bill: Option<u8>| {
            if let Some(count) = bill.and_then(|bill| counts.get_mut(usize::from(bill))) {
                *count = count.saturating_add(1);
            }
        };
        match job {
            Event::Pick { cassette } => {
                let Some(place) = place(cassette) else { return };
                if let Some([_, picked]) = &mut self.memory.payout {
                    count(picked, self.memory.cassettes[place].pop());
                }
                if let Some(left) =
                    self.bills.to_pick.get_mut(usize::from(self.memory.assigned[place]))
                {
                    *left = left.saturating_sub(1);
                }
                self.pick_next();
            }
            Event::Present => {
                self.memory.payout = None;
                self.tell_bill(State::Dispensed);
            }
            Event::Unload { cassette } => {
                let bill = place(cassette).and_then(|place| self.memory.cassettes[place].pop());
                if let Some((_, _, moved)) = &mut self.memory.unloading {
                    count(moved, bill);
                }
                if let Mode::Unloading { left, moved, .. } = &mut mode {
                    (*left, *moved) = (*left - 1, *moved + 1);
                }
                self.unload_next(mode);
            }
            _ => {}
        }
    }
}
