"""terminal.py COLUMNS COMMAND...: runs a command on a real pseudo-terminal, and shows it to the emulator pyte.

After each output it prints a line of JSON with that output and the screen. It reads lines of JSON too: {"type": text}
types, and {"columns": n} resizes. It exits with the command's code.
"""
import codecs
import json
import os
import pty
import select
import sys
import termios

import pyte

ROWS = 200

columns, command = int(sys.argv[1]), sys.argv[2:]
pid, terminal = pty.fork()
if pid == 0:
    termios.tcsetwinsize(0, (ROWS, columns))
    os.execvp(command[0], command)

screen = pyte.Screen(columns, ROWS)
stream = pyte.Stream(screen)
decoder = codecs.getincrementaldecoder("utf-8")()
orders = os.fdopen(0, "rb", buffering=0)


def text_of(row):
    return "".join(row[column].data for column in range(screen.columns)).rstrip()


while True:
    if orders in select.select([terminal, orders], [], [])[0]:
        order = json.loads(orders.readline())
        if "columns" in order:
            screen.resize(ROWS, order["columns"])
            termios.tcsetwinsize(terminal, (ROWS, order["columns"]))
        os.write(terminal, order.get("type", "").encode())
        continue
    try:
        data = os.read(terminal, 65536)
    except OSError:
        break
    if not data:
        break
    output = decoder.decode(data)
    stream.feed(output)
    lines = "\n".join(text_of(screen.buffer[row]) for row in range(max(screen.buffer, default=0) + 1))
    print(json.dumps({"output": output, "screen": lines.rstrip()}), flush=True)

sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
