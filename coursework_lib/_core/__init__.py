"""What the method packages share. Not part of the public interface."""
