//! An embeddable, deterministic executive for PLEXIL plans.
