package formula

import "testing"

func TestIsCapital(t *testing.T) {
	for name, want := range map[string]bool{"V": true, "Égal": true, "valid": false, "égal": false, "_v": false} {
		if isCapital(name) != want {
			t.Errorf("isCapital(%q) is not %v", name, want)
		}
	}
}
