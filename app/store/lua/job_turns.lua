-- Whose turn it is. Jobs that have a part to claim stand in line, in each lane:
--   line:LANE             their owners, in the order of their turns
--   line:LANE:OWNER:age   one owner's jobs, the earliest first
--   line:LANE:OWNER:size  the same jobs, the smallest first

-- A job may pass an earlier one that is estimated to take this many times as long.
local PASSING_RATIO = 10

-- Counts the pool processes of the workers that are alive. A worker's name ends in its number of them.
local function live_slots()
  local slots = 0
  for _, worker in ipairs(call('ZRANGEBYSCORE', key('workers'), now, '+inf')) do
    slots = slots + string.match(worker, '%d+$')
  end
  return slots
end

-- Counts the messages that the lane's queue lacks, if it is to hold one for each pool process.
local function messages_lacking(lane)
  return math.max(0, math.max(1, live_slots()) - call('LLEN', key('queue', lane)))
end

-- Tells whether any job waits in the lane.
local function has_line(lane)
  return call('EXISTS', key('line', lane)) == 1
end

-- Returns the first member of a line, and its score.
local function first_of(...)
  local member, score = unpack(call('ZRANGE', key('line', ...), 0, 0, 'WITHSCORES'))
  return member, tonumber(score)
end

-- Puts the owner last in the lane's line of owners.
local function send_to_back(lane, owner)
  local last = call('ZRANGE', key('line', lane), -1, -1, 'WITHSCORES')[2] or 0
  call('ZADD', key('line', lane), last + 1, owner)
end

-- Puts the job in line, unless it stands there already.
local function join_line(id)
  local lane, owner, created, seconds, timeout = get(id, 'lane', 'owner', 'created_at', 'seconds', 'timeout')
  if call('ZADD', key('line', lane, owner, 'age'), created, id) == 1 then
    -- Version 0.1.0 recorded no estimate.
    call('ZADD', key('line', lane, owner, 'size'), seconds or timeout / 1000, id)
    if not call('ZSCORE', key('line', lane), owner) then
      send_to_back(lane, owner)
    end
  end
end

-- Takes the job out of line, and its owner too if that has no other job waiting.
local function leave_line(id, lane, owner)
  call('ZREM', key('line', lane, owner, 'age'), id)
  call('ZREM', key('line', lane, owner, 'size'), id)
  if call('EXISTS', key('line', lane, owner, 'age')) == 0 then
    call('ZREM', key('line', lane), owner)
  end
end

-- Returns the owner's job that is next: its earliest has all of its turns, or every other one while a far
-- smaller job waits.
local function next_of(lane, owner)
  local earliest = first_of(lane, owner, 'age')
  local smallest, seconds = first_of(lane, owner, 'size')
  local passes = get(earliest, 'yielded') ~= '1'
    and PASSING_RATIO * seconds < tonumber(call('ZSCORE', key('line', lane, owner, 'size'), earliest))
  return passes and smallest or earliest
end

-- Notes that the job has had a turn: its owner goes to the back, and a job that it passed comes next.
local function take_turn(id, lane, owner)
  join_line(id)
  local earliest = first_of(lane, owner, 'age')
  set(earliest, 'yielded', earliest == id and 0 or 1)
  send_to_back(lane, owner)
  if claimable(id) == 0 then
    leave_line(id, lane, owner)
  end
end

-- Opens the job's next stage of `size` parts, and puts the job in line. `chunked` is 1 or 0.
local function begin_stage(id, size, passed, chunked)
  local first = get(id, 'stop')
  set(id, 'first', first, 'next', first, 'stop', first + size, 'passed', passed, 'chunked', chunked)
  join_line(id)
end
