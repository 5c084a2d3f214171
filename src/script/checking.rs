//! What an editor needs of a session, to go on checking past an error.

use super::Session;
use super::session::MAIN;

impl Session {
    /// Defines `name` as `sfm check` defines what it does not compute: all that needs it is passed over.
    pub fn pass_over(&mut self, name: &str) {
        self.world.globals.define(MAIN, name.into(), None);
    }
}
