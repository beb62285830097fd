"""The general machinery: programmes with named constraints, solved by HiGHS."""
