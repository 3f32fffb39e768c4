package cache

import (
	"os"
	"path/filepath"
	"regexp"
	"time"
)

// The time of an entry's file says when it was last used. The periods are those of the go command's cache.
const (
	markInterval = time.Hour
	trimInterval = 24 * time.Hour
	maxUnused    = 5 * 24 * time.Hour
)

// trimStamp is the file whose time says when the cache was last trimmed.
const trimStamp = "trimmed"

// entryName matches entries and their temporary files. The user may have named a folder that has other things.
var entryName = regexp.MustCompile(`^[0-9a-f]{64}(\.\d+)?$`)

func markUsed(path string) {
	if isOlder(path, markInterval) {
		os.Chtimes(path, time.Time{}, time.Now())
	}
}

// Trim removes the entries that have not been used for days. It looks for them once a day.
func (c *Cache) Trim() {
	if c == nil {
		return
	}
	stamp := filepath.Join(c.dir, trimStamp)
	if !isOlder(stamp, trimInterval) {
		return
	}
	files, _ := os.ReadDir(c.dir)
	for _, file := range files {
		path := filepath.Join(c.dir, file.Name())
		if entryName.MatchString(file.Name()) && isOlder(path, maxUnused) {
			os.Remove(path)
		}
	}
	os.WriteFile(stamp, nil, 0o666)
}

// isOlder is also true of a file that is missing.
func isOlder(path string, age time.Duration) bool {
	info, err := os.Stat(path)
	return err != nil || time.Since(info.ModTime()) > age
}
