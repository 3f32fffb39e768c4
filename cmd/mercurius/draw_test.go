package main

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

// TestDocImages holds the pictures of the docs to what the command draws. -update redraws them.
func TestDocImages(t *testing.T) {
	t.Chdir("../..")
	for image, flags := range map[string]string{"docs/images/twobuyer.svg": "", "docs/images/twobuyer-race.svg": "--race 1"} {
		var out bytes.Buffer
		if exit := run(strings.Fields("draw examples/twobuyer-race/protocol.mer "+flags), &out, &out); exit != 0 {
			t.Fatalf("exit status %d\n%s", exit, &out)
		}
		if *update {
			if err := os.WriteFile(image, out.Bytes(), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if kept, _ := os.ReadFile(image); strings.ReplaceAll(string(kept), "\r", "") != out.String() {
			t.Errorf("%s is out of date; run go test -run TestDocImages -update", image)
		}
	}
}
