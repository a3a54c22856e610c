// What the plans of this folder share.
#pragma once

#define CRUISE_SPEED 0.4

Command drive(Real metres, Real speed);
LibraryAction Leg(In Real metres, InOut Real odometer);
