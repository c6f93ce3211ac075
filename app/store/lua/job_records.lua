-- The record of a job. job:ID is the record, and beside it are
--   :scratch  what its stages hand on, until it ends
--   :results  its input, and what it keeps
--   :leases   token -> "part deadline", for the parts that are being worked on
--   :again    parts whose lease was lost
-- A job is a run of numbered parts. The stage in hand is parts `first` up to `stop`, of which those from
-- `next` on have never been claimed, and `done` counts all finished parts. A stage is either one lead part,
-- or the chunks of the job's spread number `passed`.

-- Returns these fields of the job's record, with false for one that it lacks.
local function get(id, ...)
  return unpack(call('HMGET', key('job', id), ...))
end

-- Writes pairs of a field and a value to the job's record.
local function set(id, ...)
  call('HSET', key('job', id), ...)
end

-- Tells whether the job is queued or running.
local function is_active(id)
  return call('SISMEMBER', key('active'), id) == 1
end

-- Counts the parts that are free to be claimed now.
local function claimable(id)
  local stop, next = get(id, 'stop', 'next')
  return stop - next + call('LLEN', key('job', id, 'again'))
end

-- Encodes an error as the API sends it.
local function notice(code, message)
  return cjson.encode({ code = code, message = message })
end

-- A job that makes a dataset gives it the job's own id, with ds in place of job.
local function remove_dataset_of(id)
  remove_dataset((string.gsub(id, '^job', 'ds')))
end

-- Removes a field of a blob hash, and returns what it counted against the quota; see `size_of` in blobs.py.
local function drop_field(blobs, field)
  local bytes = 0
  if string.find(field, '#$') then
    bytes = call('HSTRLEN', blobs, field)
  elseif not string.find(field, ':%d+$') then
    local header = call('HGET', blobs, field) or ''
    bytes = #header + (string.match(header, '^%d+') or 0)
  end
  call('HDEL', blobs, field)
  return bytes
end

-- Removes a value with its pieces, none of which may lie in the object store. Returns what it counted
-- against the quota.
local function drop_value(blobs, name)
  local piece = 0
  while call('HDEL', blobs, name .. ':' .. piece) == 1 do
    piece = piece + 1
  end
  return drop_field(blobs, name)
end
