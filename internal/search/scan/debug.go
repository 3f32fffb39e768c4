package scan

import "os"

var debugging = os.Getenv("MERCURIUS_PANIC") != ""
