// Package cache keeps the reports of scans on disk, one file for each.
//
// A cache only saves time, so an entry that cannot be read is a miss, and one that cannot
// be written is dropped. Several processes may use one folder at the same time.
package cache

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"mercurius/internal/diag"
)

// Variable is the environment variable that names the cache's folder, or is "off".
const Variable = "MERCURIUS_CACHE"

// A Cache is a folder of reports. A nil Cache keeps nothing.
type Cache struct {
	dir     string
	program func() (string, error) // identifies the code that makes the reports
}

// FromEnvironment returns the user's cache, or nil if it is off or there is no place for one.
func FromEnvironment() (*Cache, error) {
	switch dir := os.Getenv(Variable); {
	case dir == "off":
		return nil, nil
	case filepath.IsAbs(dir):
		return New(dir), nil
	case dir != "": // go vet runs its tool in each package's folder, which would get a cache each
		return nil, fmt.Errorf("%s must be an absolute path or off, not %q", Variable, dir)
	}
	base, err := os.UserCacheDir()
	if err != nil {
		return nil, nil
	}
	return New(filepath.Join(base, "mercurius")), nil
}

// New returns the cache in a folder, which is made when it is first written to.
func New(dir string) *Cache {
	return &Cache{filepath.Join(dir, "scan"), sync.OnceValues(programID)}
}

// A Key stands for the inputs of a report.
type Key [sha256.Size]byte

// NewKey returns the key for some inputs.
func NewKey(inputs ...string) Key {
	sum := sha256.New()
	for _, input := range inputs {
		fmt.Fprintf(sum, "%d %s", len(input), input)
	}
	return Key(sum.Sum(nil))
}

// path returns the file of an entry, which is this program's alone.
func (c *Cache) path(key Key) (path string, ok bool) {
	if c == nil {
		return "", false
	}
	program, err := c.program()
	name := NewKey(program, string(key[:]))
	return filepath.Join(c.dir, hex.EncodeToString(name[:])), err == nil
}

// Get returns the report that was put under a key.
func (c *Cache) Get(key Key) (report diag.Report, found bool) {
	path, ok := c.path(key)
	if !ok {
		return report, false
	}
	entry, err := os.ReadFile(path)
	sum, body, _ := bytes.Cut(entry, []byte("\n"))
	if err != nil || string(sum) != checksum(key, body) {
		return report, false
	}
	markUsed(path)
	report, err = decode(body)
	return report, err == nil
}

// Put stores a report.
func (c *Cache) Put(key Key, report diag.Report) {
	path, ok := c.path(key)
	if !ok {
		return
	}
	body, err := encode(report)
	if err == nil {
		replace(path, fmt.Appendf(nil, "%s\n%s", checksum(key, body), body))
	}
}

func checksum(key Key, body []byte) string {
	return fmt.Sprintf("%x", NewKey(string(key[:]), string(body)))
}

// replace writes a file in one step. It does not wait for the disk, since the checksum shows what a crash has left.
func replace(path string, data []byte) {
	dir := filepath.Dir(path)
	if os.MkdirAll(dir, 0o777) != nil {
		return
	}
	temp, err := os.CreateTemp(dir, filepath.Base(path)+".*")
	if err != nil {
		return
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(data)
	if cmp.Or(err, temp.Close()) == nil {
		os.Rename(temp.Name(), path)
	}
}
