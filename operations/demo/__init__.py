"""The sample office. Every customer, price and account in it is made up, and marked 見本."""
