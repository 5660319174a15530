//! Finds the fewest steps that still fail, by trying a device again and again.

/// Each attempt drives the device, so a fault that needs very many steps is left at that.
const MAX_ATTEMPTS: usize = 300;

/// `fails` tries some steps, and gives `None` when nothing more may be tried.
pub fn shrink<T: Clone>(mut steps: Vec<T>, mut fails: impl FnMut(&[T]) -> Option<bool>) -> Vec<T> {
    let mut attempts = 0..MAX_ATTEMPTS;
    let mut fails = |steps: &[T]| attempts.next().and_then(|_| fails(steps));
    // The cause is most often close before the failure, and short runs are quick.
    let mut length = 4;
    while length < steps.len() {
        let end = &steps[steps.len() - length..];
        match fails(end) {
            Some(true) => steps = end.to_vec(),
            Some(false) => length *= 2,
            None => return steps,
        }
    }
    // Leaves out ever smaller pieces, and single steps until none can go.
    let mut piece = (steps.len() / 2).max(1);
    loop {
        let (before, mut start) = (steps.len(), 0);
        while start < steps.len() {
            let rest = [&steps[..start], &steps[(start + piece).min(steps.len())..]].concat();
            match fails(&rest) {
                Some(true) => steps = rest,
                Some(false) => start += piece,
                None => return steps,
            }
        }
        if piece == 1 && steps.len() == before {
            return steps;
        }
        piece = piece.div_ceil(2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds_in_order(steps: &[u8], wanted: &[u8]) -> bool {
        let mut rest = steps.iter();
        wanted.iter().all(|step| rest.any(|it| it == step))
    }

    #[test]
    fn only_the_steps_that_matter_remain() {
        let steps = b"xxaxxxxxxxxxxxxxxxxxxxxxxxxxxxbxxaxxxxxxxc".to_vec();
        assert_eq!(shrink(steps, |steps| Some(holds_in_order(steps, b"abc"))), b"abc");
    }

    #[test]
    fn it_tries_nothing_more_once_it_may_not() {
        let mut attempts = 0;
        let kept = shrink(vec![0; 100], |_| {
            attempts += 1;
            None
        });
        assert_eq!((kept.len(), attempts), (100, 1));
    }
}
