"""`coursework grade`: from a folder of submissions to marks, feedback and a summary."""
