-- What a pool process does: ask whose turn it is, claim a part, and store what came of it.

-- Discards all that the job's parts have stored, and puts it back at its first part. Their objects go with
-- the job.
local function start_over(id)
  local results = key('job', id, 'results')
  local freed = 0
  for _, field in ipairs(call('HKEYS', results)) do
    -- The stretches of lists are named LIST/PART, and no field of the input has a slash.
    if string.find(field, '/', 1, true) then
      freed = freed + drop_field(results, field)
    end
  end
  count_bytes(key('job', id), get(id, 'owner'), -freed)
  remove_dataset_of(id)
  call('UNLINK', key('job', id, 'scratch'), key('job', id, 'leases'), key('job', id, 'again'))
  call('HSET', key('job', id, 'scratch'), 'format', FORMAT)
  set(id, 'done', 0, 'stop', 0, 'ran', 0, 'started_over', 1)
  begin_stage(id, 1, 0, 0)
end

-- Returns the job whose turn it is in the lane, if any. Owners take turns.
function op.next(args)
  while has_line(args.lane) do
    local owner = first_of(args.lane)
    local id = next_of(args.lane, owner)
    if is_active(id) and claimable(id) > 0 then
      return id
    end
    -- A process of version 0.1.0, which knows no line, has taken or ended it.
    even_when_full()
    leave_line(id, args.lane, owner)
  end
end

-- Leases a part. The reply starts with how many messages to send, so that the next in line is called too.
function op.claim(args)
  if not is_active(args.id) or claimable(args.id) == 0 then
    return nil
  end
  even_when_full()
  local version, done, dataset, ran, started_over, lane, owner =
    get(args.id, 'version', 'done', 'dataset_id', 'ran', 'started_over', 'lane', 'owner')
  if dataset and call('EXISTS', key('dataset', dataset)) == 0 then
    local message = 'Its dataset was deleted before this job could finish. Upload the data again.'
    return finish(args.id, 'failed', notice('input_deleted', message))
  end
  -- Another version may cut a job into other chunks. A record without `ran` is of version 0.1.0.
  if done ~= '0' and (version ~= args.version or not ran) then
    if started_over then
      local message = 'Workers of versions %s and %s of Morrow both took this job. '
        .. 'Give all workers the same version, and submit it again.'
      local error = notice('version_changed', string.format(message, version, args.version))
      return finish(args.id, 'failed', error)
    end
    start_over(args.id)
  end
  local part = call('LPOP', key('job', args.id, 'again'))
    or call('HINCRBY', key('job', args.id), 'next', 1) - 1
  grant(args.id, args.token, part, args.lease)
  call('HSETNX', key('job', args.id), 'started_at', now)
  call('HSETNX', key('job', args.id), 'ran', 0)
  set(args.id, 'status', 'running', 'version', args.version)
  take_turn(args.id, lane, owner)
  local messages = has_line(lane) and math.min(1, messages_lacking(lane)) or 0
  return {
    messages, part, get(args.id, 'first', 'stop', 'passed', 'chunked', 'kind', 'owner', 'lane', 'dataset_id'),
  }
end

-- Stores some of a part's fields ahead of its commit. `bytes` is what the whole part adds to the results.
function op.put(args)
  if not held_part(args.id, args.token) or overruns(args.id, args.bytes) then
    return 0
  end
  put_fields(key('job', args.id, args.blobs), 3, #ARGV)
  return 1
end

-- Ends a part, with the last of its fields, and returns how many messages the next stage needs.
function op.commit(args)
  if not held_part(args.id, args.token) then
    return 0
  end
  even_when_full()
  if args.error then
    finish(args.id, 'failed', args.error)
    return 0
  end
  charge(args.id, args.token, args.lease)
  if overruns(args.id, args.bytes) or (not args.succeeded and overdue(args.id)) then
    return 0
  end
  if not adopt_objects(key('job', args.id, 'results'), args.objects) then
    revoke(args.id, args.token, false)
    return 0
  end
  if args.warnings then
    set(args.id, 'warnings', args.warnings)
  end
  set(args.id, 'format', FORMAT)
  put_fields(key('job', args.id, 'scratch'), 3, 2 + args.scratch_arguments)
  put_fields(key('job', args.id, 'results'), 3 + args.scratch_arguments, #ARGV)
  call('HDEL', key('job', args.id, 'leases'), args.token)
  count_bytes(key('job', args.id), get(args.id, 'owner'), args.bytes)
  local done = call('HINCRBY', key('job', args.id), 'done', 1)
  local stop, passed, lane = get(args.id, 'stop', 'passed', 'lane')
  if args.succeeded then
    finish(args.id, 'succeeded')
    return 0
  elseif args.chunks then -- A lead has met a spread that is to be cut.
    begin_stage(args.id, args.chunks, args.passed, 1)
  elseif done == tonumber(stop) then -- This was the last chunk, and a lead follows.
    begin_stage(args.id, 1, passed + 1, 0)
  else
    return 0
  end
  return math.min(claimable(args.id), messages_lacking(lane))
end
