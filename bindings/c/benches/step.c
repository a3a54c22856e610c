// Takes STEPS macro steps of PLAN through the C API, as step.rs does through Rust.
#include <stdio.h>
#include <stdlib.h>

#include "plexec.h"

#define CHECK(call) \
  if ((call) != PLEXEC_OK) return fprintf(stderr, "%s\n", plexec_error_message()), 2

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  plexec_plan plan;
  plexec_executive executive;
  plexec_run run;
  plexec_state level;
  CHECK(plexec_plan_load(argv[1], NULL, 0, &plan));
  CHECK(plexec_new("plexil4", &executive));
  CHECK(plexec_start(executive, plan, NULL, 0, &run));
  CHECK(plexec_find_state(executive, "level", NULL, 0, &level));

  long steps = atol(argv[2]), commands = 0;
  double sum = 0;
  for (long step = 0; step < steps; step++) {
    const plexec_output *output;
    CHECK(plexec_set_state(executive, level, plexec_real((double)(step % 8))));
    CHECK(plexec_step(executive, &output));
    for (; output; output = output->next) {
      if (output->kind != PLEXEC_OUTPUT_COMMAND) continue;
      commands++;
      sum += output->values[0].as.real;
      CHECK(plexec_give_handle(executive, output->token, PLEXEC_COMMAND_SUCCESS));
    }
  }
  printf("%ld %.0f\n", commands, sum);
  return 0;
}
