"""The parts of a study that other files or tables give."""
