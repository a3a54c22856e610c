//! Which adapter serves which name.

use exec_core::{Diagnostic, Plan, Severity, Span};
use foldhash::{HashMap, HashSet};
use wildmatch::WildMatch;

use crate::config::{Config, LookupRule, Service};

/// Patterns with what each leads to. An exact name wins, then the glob with the most fixed
/// characters, then the first that was added.
pub(crate) struct Patterns<T> {
    exact: HashMap<String, T>,
    /// The best first.
    globs: Vec<(usize, WildMatch, T)>,
    /// For the names that match nothing.
    pub default: Option<T>,
}

impl<T> Default for Patterns<T> {
    fn default() -> Self {
        Self {
            exact: HashMap::default(),
            globs: Vec::new(),
            default: None,
        }
    }
}

fn is_glob(pattern: &str) -> bool {
    pattern.contains(['*', '?'])
}

impl<T: Copy> Patterns<T> {
    fn add(&mut self, pattern: &str, target: T) {
        if is_glob(pattern) {
            let fixed = pattern.chars().filter(|&it| it != '*').count();
            let place = self.globs.partition_point(|(other, ..)| *other >= fixed);
            let glob = (fixed, WildMatch::new(pattern), target);
            self.globs.insert(place, glob);
        } else {
            self.exact.entry(pattern.to_owned()).or_insert(target);
        }
    }

    fn add_all(&mut self, patterns: &[String], target: T) {
        patterns.iter().for_each(|it| self.add(it, target));
    }

    pub fn find(&self, name: &str) -> Option<T> {
        self.find_listed(&[name]).or(self.default)
    }

    /// The best match for any of a thing's names, leaving the default aside.
    pub fn find_listed(&self, names: &[&str]) -> Option<T> {
        let exact = names.iter().find_map(|&name| self.exact.get(name));
        exact.copied().or_else(|| {
            let mut globs = self.globs.iter();
            let found = globs.find(|(_, glob, _)| names.iter().any(|name| glob.matches(name)));
            found.map(|(.., target)| *target)
        })
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.exact.keys().map(String::as_str)
    }
}

/// A configuration's routes. Adapters are numbered in its order.
#[derive(Default)]
pub(crate) struct Routes {
    pub commands: Patterns<usize>,
    pub lookups: Patterns<usize>,
    pub updates: Patterns<usize>,
    rules: Patterns<LookupRule>,
    /// For each adapter, the lookups that it must be asked for.
    pulled: Vec<Patterns<()>>,
    pub any_pulled: bool,
}

impl Routes {
    pub fn new(config: &Config) -> Self {
        let mut routes = Self::default();
        // A name that is listed for one adapter is not lost to another that only offers it.
        for (index, service) in config.services.iter().enumerate() {
            for (listed, patterns) in [
                (&service.commands, &mut routes.commands),
                (&service.lookups, &mut routes.lookups),
                (&service.updates, &mut routes.updates),
            ] {
                patterns.add_all(listed.as_deref().unwrap_or_default(), index);
            }
        }
        for (index, service) in config.services.iter().enumerate() {
            routes.add_offer(index, service);
            for (is_default, patterns) in [
                (service.default_commands, &mut routes.commands),
                (service.default_lookups, &mut routes.lookups),
                (service.default_updates, &mut routes.updates),
            ] {
                if is_default {
                    patterns.default.get_or_insert(index);
                }
            }
        }
        for (pattern, rule) in &config.lookup_rules {
            routes.rules.add(pattern, *rule);
            routes.any_pulled |= rule.pull || rule.period.is_some();
        }
        routes
    }

    fn add_offer(&mut self, index: usize, service: &Service) {
        let offer = service.adapter.offer();
        let offered_lookups = [offer.pushed, offer.pulled.clone()].concat();
        for (listed, offered, patterns) in [
            (&service.commands, &offer.commands, &mut self.commands),
            (&service.lookups, &offered_lookups, &mut self.lookups),
            (&service.updates, &offer.updates, &mut self.updates),
        ] {
            if listed.is_none() || service.keeps_offer {
                patterns.add_all(offered, index);
            }
        }
        let mut pulled = Patterns::default();
        pulled.add_all(&offer.pulled, ());
        self.pulled.push(pulled);
        self.any_pulled |= !offer.pulled.is_empty();
    }

    /// The adapter that serves a lookup, and how it is read.
    pub fn lookup(&self, name: &str) -> (Option<usize>, LookupRule) {
        let adapter = self.lookups.find(name);
        let mut rule = self.rules.find(name).unwrap_or_default();
        let must_ask = adapter.is_some_and(|index| self.pulled[index].find(name).is_some());
        rule.pull |= must_ask || rule.period.is_some();
        (adapter, rule)
    }
}

impl Config {
    /// Whether an adapter serves this lookup.
    pub fn serves_lookup(&self) -> impl Fn(&str) -> bool + use<> {
        let routes = Routes::new(self);
        move |name| routes.lookups.find(name).is_some()
    }

    /// An error for each command and lookup of `plan` that nothing serves.
    ///
    /// With [`Config::mock`], commands are all served, and lookups get a warning.
    pub fn unserved(&self, plan: &Plan) -> Vec<Diagnostic> {
        Routes::new(self).unserved(plan, self.mock)
    }
}

impl Routes {
    pub fn unserved(&self, plan: &Plan, mock: bool) -> Vec<Diagnostic> {
        let commands = plan.commands().filter(|it| !it.is_built_in() && !mock);
        let commands = commands.filter_map(|it| Some((it.name.as_deref()?, plan.span(it.node))));
        let mut found = missing("command", commands, &self.commands);
        let lookups = plan.lookups().iter();
        let lookups = lookups.filter_map(|it| Some((it.name.as_deref()?, it.span)));
        let lookups = lookups.filter(|(name, _)| *name != "time");
        for mut diagnostic in missing("lookup", lookups, &self.lookups) {
            if mock {
                diagnostic.severity = Severity::Warning;
                diagnostic.code = Some("unserved-lookup");
                diagnostic.message += ", so it reads as unknown";
            }
            found.push(diagnostic);
        }
        found.sort_by_key(|diagnostic| diagnostic.span);
        found
    }
}

fn missing<'a>(
    kind: &str,
    uses: impl Iterator<Item = (&'a str, Span)>,
    patterns: &Patterns<usize>,
) -> Vec<Diagnostic> {
    let mut seen = HashSet::default();
    let report = |(name, span)| {
        Diagnostic::error(span, format!("nothing serves the {kind} `{name}`"))
            .with_help(format!(
                "list it in an adapter's `{kind}s` (--config), or use --adapter, --script or --mock"
            ))
            .suggesting(name, patterns.names())
    };
    uses.filter(|(name, _)| seen.insert(*name) && patterns.find(name).is_none())
        .map(report)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::Patterns;

    #[test]
    fn the_most_specific_pattern_wins() {
        let mut patterns = Patterns::default();
        for (target, pattern) in ["*", "arm_*", "arm_mo?e", "arm_stow", "*_arm"]
            .iter()
            .enumerate()
        {
            patterns.add(pattern, target);
        }
        let found =
            ["drive", "arm_grip", "arm_move", "arm_stow", "arm_arm"].map(|it| patterns.find(it));
        assert_eq!(found, [0, 1, 2, 3, 1].map(Some));
    }
}
