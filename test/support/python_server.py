"""Runs one script after another, so that pyarrow and pandas are imported once. Each request and reply is a JSON line."""
import contextlib
import io
import json
import os
import runpy
import sys
import traceback

requests = sys.stdin
for line in requests:
    request = json.loads(line)
    sys.argv, sys.stdin = request["args"], io.StringIO(request["input"])
    folder, output = os.getcwd(), io.StringIO()
    try:
        with contextlib.redirect_stdout(output):
            runpy.run_path(sys.argv[0], run_name="__main__")
        reply = {"output": output.getvalue()}
    except (Exception, SystemExit):
        reply = {"error": traceback.format_exc()}
    os.chdir(folder)
    print(json.dumps(reply), flush=True)

# Now and then a thread of pyarrow aborts Python as it shuts down: https://github.com/apache/arrow/issues/34314
os._exit(0)
