"""What an audit reports beside its verdict: the bias, and the data of its figures."""
