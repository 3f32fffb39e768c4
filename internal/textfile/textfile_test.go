package textfile

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestFormsComeBackUnchanged(t *testing.T) {
	for data, want := range map[string]string{
		"é\nb\n":                       "é\nb\n",
		"\xef\xbb\xbfa\r\nb\r\n":       "a\nb\n",
		"a\rb\r":                       "a\nb\n",
		"a\r\nb\n":                     "a\r\nb\n",
		"\x93caf\xe9\x94\n":            "“café”\n",
		"é \xe9\n":                     "é \xe9\n",
		"\xff\xfe\xe9\x00\r\x00\n\x00": "é\n",
		"\xfe\xff\x00a\x21\x92":        "a→",
		"a\x00b\x00":                   "ab",
	} {
		text, form, err := Decode([]byte(data))
		if again, _ := form.Encode(text); err != nil || text != want || !bytes.Equal(again, []byte(data)) {
			t.Errorf("%q is read as %q (%v), and written as %q", data, text, err, again)
		}
	}
}

func TestBinaryIsRefused(t *testing.T) {
	for _, data := range []string{"\x7fELF\x02\x00\x00", "\x00\x00\x00\x00", "a\x00b"} {
		if _, _, err := Decode([]byte(data)); err == nil {
			t.Errorf("%q is taken for text", data)
		}
	}
}

func TestReplaceKeepsModeAndLink(t *testing.T) {
	dir := t.TempDir()
	file, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	if err := os.WriteFile(file, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	} else if err := os.Symlink(file, link); err != nil {
		t.Skip(err)
	} else if err := Replace(link, []byte("new")); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(file)
	info, _ := os.Stat(file)
	if entries, _ := os.ReadDir(dir); string(data) != "new" || info.Mode().Perm() != 0o600 || len(entries) != 2 {
		t.Errorf("got %q with mode %v, among %v", data, info.Mode(), entries)
	}
	if os.Chmod(file, 0o400); Replace(file, nil) == nil {
		t.Error("a read-only file was replaced")
	}
}
