import threading

this_thread: threading.local
