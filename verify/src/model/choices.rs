//! Every way to answer a series of questions, where an answer may decide what is asked next.

/// The same answers must lead to the same questions.
#[derive(Default)]
pub struct Choices {
    /// Each answer, with how many there are.
    made: Vec<(usize, usize)>,
    asked: usize,
}

impl Choices {
    /// One of `count` answers.
    pub fn choose(&mut self, count: usize) -> usize {
        if count <= 1 {
            return 0;
        }
        if self.asked == self.made.len() {
            self.made.push((0, count));
        }
        self.asked += 1;
        self.made[self.asked - 1].0
    }

    pub fn were_made(&self) -> bool {
        !self.made.is_empty()
    }

    /// Turns to the next way. After the last it gives false, and is ready for another series.
    pub fn turn(&mut self) -> bool {
        self.asked = 0;
        while let Some((answer, count)) = self.made.pop() {
            if answer + 1 < count {
                self.made.push((answer + 1, count));
                return true;
            }
        }
        false
    }
}
