//! Text to model and back: plans, scripts, resource files, traces and diagnostics.
