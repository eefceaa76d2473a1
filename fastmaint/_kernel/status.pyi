import threading

this_thread: threading.local

class OutOfTime(BaseException): ...
