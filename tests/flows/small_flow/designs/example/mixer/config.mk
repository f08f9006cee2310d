export DESIGN_NAME = mixer
export PLATFORM = example
export CTS_BUF_LIST = BUF_X4 BUF_X8
