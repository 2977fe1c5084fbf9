"""What the `coursework` commands do. Use the commands: these modules are not a public interface."""


class CourseError(Exception):
    """A problem that the user can put right. The message names the cause and the remedy."""
