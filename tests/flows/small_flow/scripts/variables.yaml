CTS_BUF_LIST:
  description: The buffers that CTS may use.
