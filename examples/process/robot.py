"""The least that a robot needs to serve SafeDrive through the process adapter."""

import json
import sys


def send(**message: object) -> None:
    print(json.dumps(message), flush=True)


send(type="state", name="WheelStuck", value=False)
send(type="ready")

for line in sys.stdin:
    message = json.loads(line)
    if message["type"] == "command":
        print("robot:", message["name"], *message["args"], file=sys.stderr)
        send(type="handle", id=message["id"], handle="COMMAND_SUCCESS")
    elif message["type"] == "abort":
        send(type="aborted", id=message["id"])
    elif message["type"] == "update":
        send(type="ack", id=message["id"])
