// A 100 Hz control loop that lets a plan drive a simulated rover. The loop owns the clock.
// Usage: control_loop examples/safedrive/SafeDrive.ple [METRES after which a wheel sticks]
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "plexec.h"

enum { RATE = 100, STEPS_PER_TICK = 16 };
static const double SPEED = 10.0;  // metres a second

struct rover {
  double position, goal;
  plexec_token drive;  // 0 while it stands
};

static void check(plexec_status status) {
  // An answer that the plan no longer waits for does no harm.
  if (status != PLEXEC_OK && status != PLEXEC_DROPPED) {
    fprintf(stderr, "%s\n", plexec_error_message());
    exit(2);
  }
}

static void command(plexec_executive executive, struct rover *rover, const plexec_output *call) {
  if (strcmp(call->text, "Drive") == 0 && call->count == 1 && call->values[0].kind == PLEXEC_REAL) {
    // It is answered some ticks from now.
    rover->goal = rover->position + call->values[0].as.real;
    rover->drive = call->token;
  } else if (strcmp(call->text, "TakePicture") == 0) {
    printf("picture at %.1f m\n", rover->position);
    check(plexec_give_handle(executive, call->token, PLEXEC_COMMAND_SUCCESS));
  } else {
    check(plexec_give_handle(executive, call->token, PLEXEC_COMMAND_INTERFACE_ERROR));
  }
}

static void take(plexec_executive executive, struct rover *rover, const plexec_output *output) {
  switch (output->kind) {
    case PLEXEC_OUTPUT_COMMAND:
      command(executive, rover, output);
      break;
    case PLEXEC_OUTPUT_ABORT:
      if (rover->drive == output->token) rover->drive = 0;
      check(plexec_acknowledge_abort(executive, output->token));
      break;
    case PLEXEC_OUTPUT_UPDATE:
      check(plexec_acknowledge_update(executive, output->token));
      break;
    case PLEXEC_OUTPUT_PRINT:
      fputs(output->text, stdout);
      break;
    case PLEXEC_OUTPUT_WARNING:
      fprintf(stderr, "warning: %s\n", output->text);
      break;
    case PLEXEC_OUTPUT_FINISHED:
      printf("%s at %.1f m\n", output->text, rover->position);
      break;
  }
}

static void move(plexec_executive executive, struct rover *rover, bool is_stuck) {
  if (rover->drive == 0) return;
  if (!is_stuck) rover->position += SPEED / RATE;
  if (is_stuck || rover->position >= rover->goal - 1e-9) {
    plexec_command_handle end = is_stuck ? PLEXEC_COMMAND_FAILED : PLEXEC_COMMAND_SUCCESS;
    check(plexec_give_handle(executive, rover->drive, end));
    rover->drive = 0;
  }
}

// The plan gets a bounded share of each tick. What it has left to do waits for the next.
static void think(plexec_executive executive, struct rover *rover) {
  bool is_busy = true;
  for (int steps = 0; is_busy && steps < STEPS_PER_TICK; steps++) {
    const plexec_output *output;
    check(plexec_step(executive, &output));
    for (; output; output = output->next) take(executive, rover, output);
    check(plexec_is_busy(executive, &is_busy));
  }
}

static void await_tick(struct timespec *due) {
  due->tv_nsec += 1000000000 / RATE;
  due->tv_sec += due->tv_nsec / 1000000000;
  due->tv_nsec %= 1000000000;
  while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, due, NULL) == EINTR) continue;
}

int main(int argc, char **argv) {
  if (argc < 2) {
    fprintf(stderr, "usage: %s PLAN [METRES]\n", argv[0]);
    return 2;
  }
  double sticks_at = argc > 2 ? atof(argv[2]) : INFINITY;

  plexec_plan plan;
  plexec_executive executive;
  plexec_run run;
  plexec_state wheel_stuck;
  check(plexec_plan_load(argv[1], NULL, 0, &plan));
  check(plexec_new("plexil4", &executive));
  check(plexec_set_budget(executive, 1000));
  check(plexec_start(executive, plan, NULL, 0, &run));
  check(plexec_find_state(executive, "WheelStuck", NULL, 0, &wheel_stuck));

  struct rover rover = {0, 0, 0};
  plexec_outcome outcome = PLEXEC_OUTCOME_NONE;
  struct timespec due;
  clock_gettime(CLOCK_MONOTONIC, &due);
  for (long tick = 0; outcome == PLEXEC_OUTCOME_NONE; tick++) {
    bool is_stuck = rover.position >= sticks_at - 1e-9;
    move(executive, &rover, is_stuck);
    check(plexec_set_time(executive, (double)tick / RATE));
    check(plexec_set_state(executive, wheel_stuck, plexec_boolean(is_stuck)));
    think(executive, &rover);
    check(plexec_get_outcome(executive, run, &outcome));
    await_tick(&due);
  }

  check(plexec_free(executive));
  check(plexec_plan_free(plan));
  return outcome == PLEXEC_OUTCOME_SUCCESS ? 0 : 1;
}
