"""A page on this computer: a thin front on the public interface."""
