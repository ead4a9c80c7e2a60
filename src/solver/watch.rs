//! How long work is followed, and called off.

use std::cell::{Cell, RefCell};
use std::time::Instant;

use crate::error::{Error, Result};
use crate::parallel::Comm;

/// Work is told of after this many seconds without a word.
const SILENCE: f64 = 10.0;

pub type Listener = Box<dyn Fn(&str)>;

pub struct Watch {
    /// Tells whether this rank wants the work called off.
    pub is_wanted: Cell<fn() -> bool>,
    pub listener: RefCell<Listener>,
    last_word: Cell<Instant>,
}

impl Default for Watch {
    fn default() -> Self {
        Self {
            is_wanted: Cell::new(|| false),
            listener: RefCell::new(Box::new(|_| ())),
            last_word: Cell::new(Instant::now()),
        }
    }
}

impl Watch {
    pub fn is_called_off(&self) -> bool {
        self.is_wanted.get()()
    }

    /// Begins a piece of work.
    pub fn start(&self) {
        self.last_word.set(Instant::now());
    }

    /// Gives the listener some news, if it has had none for a while.
    pub fn tell(&self, news: impl FnOnce() -> String) {
        if self.last_word.get().elapsed().as_secs_f64() > SILENCE {
            (self.listener.borrow())(&news());
            self.start();
        }
    }

    /// The `result` of work that gives none if it is called off, unless any rank's was. Collective.
    pub fn agree<T>(&self, comm: Comm, result: Option<T>) -> Result<T> {
        let is_called_off = comm.any(result.is_none());
        result.filter(|_| !is_called_off).ok_or_else(|| Error::run("the solve was called off"))
    }
}
