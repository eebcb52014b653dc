"""What is asked: classes of terms, starts and metrics, and the limits on them."""
